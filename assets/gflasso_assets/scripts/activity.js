// What the server is working on, a Stop button, and a notice when the server is out of reach.
const CALM_MS = 300

export function render({model, el, view}) {
  const [words, bar] = [make("span", {role: "status"}), make("i", {role: "progressbar"})]
  const stop = button("Stop", () => model.send_event("stop", new Event("stop")))
  const box = make("div", {className: "activity"}, words, bar, stop)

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
    document.body.append(make("div", {className: "connection-lost", role: "alert"},
      "The connection to the server was lost, so the page no longer updates.",
      button("Reload", () => location.reload())))
  })
}
