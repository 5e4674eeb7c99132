export function render({model, el}) {
  const menu = make("select", {className: `menu ${model.kind}`, ariaLabel: model.label})
  menu.onchange = () => model.send_msg(model.options[menu.selectedIndex][0])
  const point = () => { menu.value = model.value }
  const list = () => {
    const option = ([value, words]) => make("option", {value, disabled: value === ""}, words)
    menu.replaceChildren(...model.options.map(option))
    point()
  }
  model.on("options", list)
  model.on("value", point)
  list()
  el.append(model.kind === "field" ? make("label", {}, make("small", {}, model.label), menu) : menu)
}
