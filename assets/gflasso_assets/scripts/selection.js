// The trait chooser, a chip for each part of the selection, and the caveats.
export function render({model, el}) {
  const names = make("datalist", {id: "traits"})
  const entry = make("input", {className: "find", ariaLabel: "Select a trait", placeholder: "Select a trait…"})
  entry.setAttribute("list", names.id)
  const complaint = make("span", {role: "alert"})
  const complain = (words) => {
    complaint.textContent = words
    entry.ariaInvalid = words ? "true" : null
  }
  const add = () => {
    const typed = entry.value.trim().toLowerCase()
    if (!typed) { return }
    const rules = [
      (name) => name === entry.value,
      (name) => name.toLowerCase() === typed,
      (name) => name.toLowerCase().startsWith(`${typed} (`) || name.toLowerCase().endsWith(` (${typed})`),
      (name) => name.toLowerCase().includes(typed),
    ]
    const found = rules.map((rule) => model.traits.filter(rule)).find((some) => some.length) ?? []
    if (found.length !== 1) {
      return complain(found.length ? `${found.length} traits match.` : "No trait has that name.")
    }
    model.send_msg({add: found[0]})
    entry.value = ""
  }
  entry.onkeydown = ({key}) => { if (key === "Enter") { add() } }
  entry.oninput = ({inputType}) => {
    complain("")
    // A pick from the list, as opposed to typing.
    if ([undefined, "insertReplacementText"].includes(inputType)) { add() }
  }

  const chosen = make("div", {className: "chosen", role: "group", ariaLabel: "Selection"})
  const send = (message) => (event) => {
    model.send_msg(message)
    // The button is about to go, and must not take the keyboard's place with it.
    if (event.detail === 0) { entry.focus() }
  }
  const chip = ([key, words]) => button(
    make("span", {}, words), send({remove: key}),
    {className: "chip", title: words, ariaLabel: `Deselect ${words}`},
  )
  const link = (words, message, title) => button(words, send(message), {className: "link", title})
  const show = () => {
    const parts = model.chips.map(chip)
    if (model.can_widen) { parts.push(link("Whole module", "module", "Add all traits joined to these")) }
    parts.push(parts.length
      ? link("Clear", "clear", "Select nothing")
      : make("span", {className: "aside"}, "or click in a plot"))
    while (complaint.nextSibling) { complaint.nextSibling.remove() }
    chosen.append(...parts)
  }
  const list = () => names.replaceChildren(...model.traits.map((value) => make("option", {value})))
  chosen.append(entry, names, complaint)
  model.on(["chips", "can_widen"], show)
  model.on("traits", list)
  show()
  list()
  const caveats = make("span", {className: "caveats"})
  const warn = () => { [caveats.textContent, caveats.title] = model.caveats }
  model.on("caveats", warn)
  warn()
  el.append(make("div", {className: "selection"}, chosen, caveats))
}
