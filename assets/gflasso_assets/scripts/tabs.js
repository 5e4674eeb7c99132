// The strip of tabs. Arrow keys move between them.
export function render({model, el}) {
  const tabs = model.options.map((title, index) => button(title, () => { model.value = title }, {
    role: "tab",
    onkeydown: ({key}) => {
      const step = {ArrowLeft: -1, ArrowRight: 1}[key]
      if (step) { tabs.at((index + step) % tabs.length).focus() }
    },
  }))
  const strip = make("div", {className: "tabs", role: "tablist"}, ...tabs)
  const show = () => {
    tabs.forEach((tab) => { tab.ariaSelected = tab.textContent === model.value })
    strip.classList.toggle("waiting", Boolean(model.shown) && model.shown !== model.value)
  }
  model.on(["value", "shown"], show)
  show()
  el.append(strip)
}
