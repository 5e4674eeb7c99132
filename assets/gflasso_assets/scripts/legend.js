export function render({model, el}) {
  const box = make("div", {className: "legend"})
  const entry = ([className, colour, words]) => make("span", {}, make("i", {className, style: `color: ${colour}`}), words)
  const show = () => box.replaceChildren(...model.entries.map(entry))
  model.on("entries", show)
  show()
  el.append(box)
}
