const ROLES = {
  genotypes: "Genotypes",
  traits: "Traits",
  covariates: "Covariates",
  map: "Marker map",
  edges: "Edge list",
  kinship: "Kinship",
  genes: "Genes",
  trait_positions: "Trait positions",
  gene_sets: "Gene sets",
  companion: "Companion",
  unused: "Not used",
}

export function render({model, el}) {
  const list = make("ul", {className: "files"})
  const item = ({name, details, role, problem}, index) => {
    const choices = Object.entries(ROLES).map(([value, words]) => make("option", {value}, words))
    const menu = make("select", {className: "menu", ariaLabel: `Role of ${name}`}, ...choices)
    menu.value = role
    menu.onchange = () => model.send_msg({role: [index, menu.value]})
    const opened = model.opened === index
    const options = button("Options", () => { model.opened = opened ? -1 : index }, {
      className: "action",
      ariaLabel: `Options for ${name}`,
      ariaExpanded: opened,
      disabled: role === "companion",
    })
    const remove = button("×", () => model.send_msg({remove: index}), {
      className: "remove",
      ariaLabel: `Remove ${name}`,
    })
    const label = make("div", {title: name}, make("b", {}, name), make("small", {}, details))
    return make("li", {}, label, menu, options, remove, make("p", {hidden: !problem}, problem))
  }
  const show = () => {
    // Rebuilding the list would otherwise take the keyboard's place away.
    const focused = list.getRootNode().activeElement?.ariaLabel
    list.replaceChildren(...model.rows.map(item))
    for (const control of list.querySelectorAll("select, button")) {
      if (control.ariaLabel === focused) { control.focus() }
    }
  }
  model.on(["rows", "opened"], show)
  show()
  el.append(list)
}
