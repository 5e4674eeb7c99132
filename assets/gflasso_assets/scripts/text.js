// Plain text that changes without a new layout of the page, and is never read as markup.
export function render({model, el}) {
  const node = document.createElement("div")
  const show = () => {
    node.className = `text ${model.kind}`
    node.textContent = model.value
    // One-line kinds may be cut short, so their whole text is offered under the pointer.
    const cut = ["caption", "status"].includes(model.kind) ? model.value : ""
    node.title = [cut, model.hint].filter(Boolean).join("\n")
    node.role = model.kind === "error" ? "alert" : null
  }
  model.on(["value", "kind", "hint"], show)
  show()
  el.append(node)
}
