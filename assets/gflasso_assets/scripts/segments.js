// A few choices side by side. The server says which one is down.
export function render({model, el}) {
  const buttons = model.options.map(([key, words]) => button(words, () => model.send_msg(key)))
  const group = make("div", {className: "choices", role: "group", ariaLabel: model.label}, ...buttons)
  const show = () => {
    group.ariaBusy = model.busy
    buttons.forEach((node, i) => { node.ariaPressed = model.options[i][0] === model.value })
  }
  model.on(["value", "busy"], show)
  show()
  el.append(group)
}
