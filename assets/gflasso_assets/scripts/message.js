// One dismissible line of plain text, floating over the page so that nothing else moves.
export function render({model, el}) {
  const box = document.createElement("div")
  box.className = "message"
  box.innerHTML = `<span role="alert"></span><button type="button">Dismiss</button>`
  const [words, dismiss] = box.children
  dismiss.addEventListener("click", () => { model.value = "" })
  const show = () => {
    words.textContent = model.value
    box.hidden = !model.value
  }
  model.on("value", show)
  show()
  el.append(box)
}
