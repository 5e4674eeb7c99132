// What the server is working on, a Stop button, and a notice when the server is out of reach.
const CALM_MS = 300

export function render({model, el, view}) {
  const box = document.createElement("div")
  box.className = "activity"
  box.innerHTML = `<span role="status"></span><i role="progressbar"></i><button type="button">Stop</button>`
  const [words, bar, stop] = box.children
  stop.addEventListener("click", () => model.send_event("stop", new Event("stop")))

  // Work that ends at once is not announced, so that the header does not flicker.
  let timer = null
  const show = () => {
    words.textContent = words.title = model.value
    bar.ariaValueNow = model.fraction === null ? null : Math.round(100 * model.fraction)
    bar.style.setProperty("--share", model.fraction ?? 0.3)
    bar.setAttribute("aria-label", model.value)
    stop.disabled = !model.value
    if (!model.value) {
      clearTimeout(timer)
      timer = null
      box.classList.remove("busy")
    } else {
      timer ??= setTimeout(() => box.classList.add("busy"), CALM_MS)
    }
  }
  model.on(["value", "fraction"], show)
  show()
  el.append(box)

  view.model.document.on_event("connection_lost", () => {
    if (document.querySelector(".connection-lost")) { return }
    box.hidden = true
    const notice = document.createElement("div")
    notice.className = "connection-lost"
    notice.role = "alert"
    notice.innerHTML = `The connection to the server was lost, so the page no longer updates.
      <button type="button">Reload</button>`
    notice.querySelector("button").addEventListener("click", () => location.reload())
    document.body.append(notice)
  })
}
