export function render({model, el}) {
  const properties = {className: "close", ariaLabel: "Close the detail", title: "Close"}
  el.append(button("×", () => model.send_msg("close"), properties))
}
