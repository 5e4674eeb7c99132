// Offers the files' names and sizes, then sends each piece that the server asks for.
const INVITATION = "Drop genotypes and traits, or browse"

export function render({model, el}) {
  const input = make("input", {type: "file", multiple: true})
  const words = make("span", {}, INVITATION)
  const zone = make("label", {className: "drop"}, input, words)
  const queue = []
  const next = () => {
    const files = queue[0]
    words.textContent = files ? "Uploading…" : INVITATION
    if (files) { model.send_msg({offer: files.map((file) => [file.name, file.size])}) }
  }
  const take = (files) => {
    if (files.length && queue.push([...files]) === 1) { next() }
  }

  input.onchange = () => {
    take(input.files)
    input.value = ""
  }
  zone.ondragover = (event) => {
    event.preventDefault()
    zone.classList.add("over")
  }
  zone.ondragleave = () => zone.classList.remove("over")
  zone.ondrop = (event) => {
    event.preventDefault()
    zone.classList.remove("over")
    take(event.dataTransfer.files)
  }

  model.on("msg:custom", async ({wanted}) => {
    if (!wanted) {
      queue.shift()
      return next()
    }
    const [index, start, end] = wanted
    const file = queue[0][index]
    words.textContent = `${Math.round(100 * start / (file.size || 1))}% of ${file.name} sent`
    try {
      model.send_msg({piece: await file.slice(start, end).arrayBuffer()})
    } catch {
      model.send_msg({unreadable: file.name})
    }
  })
  el.append(zone)
}
