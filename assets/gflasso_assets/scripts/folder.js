// Browses the lab's folder. Files stay ticked while other folders are opened.
export function render({model, el}) {
  const chosen = new Set()
  const open = (folder) => model.send_msg({open: folder})
  const place = make("p", {className: "place"})
  const list = make("div", {className: "entries"})
  const use = button("", () => {
    model.send_msg({use: [...chosen]})
    dialog.close()
  }, {className: "action"})
  const cancel = button("Cancel", () => dialog.close(), {className: "action"})
  const footer = make("footer", {}, cancel, use)
  const dialog = make("dialog", {ariaLabel: "The lab's folder"}, place, list, footer)
  const count = () => {
    use.disabled = !chosen.size
    use.textContent = `Use ${chosen.size} file${chosen.size === 1 ? "" : "s"}`
  }

  let current = ""
  const entry = ([name, size]) => {
    const path = current ? `${current}/${name}` : name
    if (size === null) { return button(`${name}/`, () => open(path)) }
    const tick = make("input", {type: "checkbox", checked: chosen.has(path), ariaLabel: name})
    tick.onchange = () => {
      tick.checked ? chosen.add(path) : chosen.delete(path)
      count()
    }
    return make("label", {}, tick, make("span", {}, name), make("small", {}, size))
  }
  model.on("msg:custom", ({folder, entries, more}) => {
    if (!entries) {
      current = ""
      return dialog.close()
    }
    current = folder
    place.textContent = `The lab's folder${folder ? `: ${folder}` : ""}`
    const up = button("← Back", () => open(folder.split("/").slice(0, -1).join("/")))
    const note = more ? `${more} more are not listed.` : entries.length ? "" : "It is empty."
    list.replaceChildren(...(folder ? [up] : []), ...entries.map(entry), make("small", {}, note))
    count()
    if (!dialog.open) { dialog.showModal() }
  })
  const start = () => {
    chosen.clear()
    open(current)
  }
  el.append(button("Browse the lab's folder", start, {className: "action wide"}), dialog)
}
