// A row of buttons, of which one is down or, with `many`, any number.
export function render({model, el}) {
  const press = (option) => {
    const toggled = model.options.filter((other) => model.value.includes(other) !== (other === option))
    model.value = model.many ? toggled : [option]
  }
  const buttons = model.options.map((option) => button(option, () => press(option)))
  const show = () => buttons.forEach((node) => { node.ariaPressed = model.value.includes(node.textContent) })
  model.on("value", show)
  show()
  const row = make("div", {className: model.many ? "buttons" : "buttons joined"}, ...buttons)
  el.append(make("div", {className: "control", role: "group", ariaLabel: model.label}, make("b", {}, model.label), row))
}
