// Plain text that changes without a new layout of the page, and is never read as markup.
export function render({model, el}) {
  const node = document.createElement("div")
  const show = () => {
    node.className = `text ${model.kind}`
    node.textContent = model.value
    node.title = model.hint
    node.role = model.kind === "error" ? "alert" : null
  }
  model.on(["value", "kind", "hint"], show)
  show()
  el.append(node)
}
