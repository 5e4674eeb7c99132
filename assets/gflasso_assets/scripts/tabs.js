// The strip of tabs. Arrow keys move between them.
export function render({model, el}) {
  const strip = document.createElement("div")
  strip.className = "tabs"
  strip.role = "tablist"
  const tabs = model.options.map((title, index) => {
    const tab = document.createElement("button")
    Object.assign(tab, {type: "button", role: "tab", textContent: title})
    tab.addEventListener("click", () => { model.value = title })
    tab.addEventListener("keydown", ({key}) => {
      const step = {ArrowLeft: -1, ArrowRight: 1}[key]
      if (step) { tabs.at((index + step) % tabs.length).focus() }
    })
    return tab
  })
  const show = () => {
    tabs.forEach((tab) => { tab.ariaSelected = tab.textContent === model.value })
    strip.classList.toggle("waiting", Boolean(model.shown) && model.shown !== model.value)
  }
  model.on(["value", "shown"], show)
  show()
  strip.append(...tabs)
  el.append(strip)
}
