// One dismissible line of plain text, floating over the page so that nothing else moves.
export function render({model, el}) {
  const words = make("span", {role: "alert"})
  const box = make("div", {className: "message"}, words, button("Dismiss", () => { model.value = "" }))
  const show = () => {
    words.textContent = model.value
    box.hidden = !model.value
  }
  model.on("value", show)
  show()
  el.append(box)
}
