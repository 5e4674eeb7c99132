export function render({model, el}) {
  const menu = make("select", {className: "menu", ariaLabel: model.label})
  menu.onchange = () => model.send_msg(menu.value)
  const show = () => {
    const option = ([value, words]) => make("option", {value, disabled: !value}, words)
    menu.replaceChildren(...model.options.map(option))
    menu.value = model.value
  }
  model.on(["options", "value"], show)
  show()
  el.append(menu)
}
