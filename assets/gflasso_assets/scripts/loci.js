// The table of loci. The server searches; Up and Down move between the rows' buttons.
export function render({model, el}) {
  const search = make("input", {
    type: "search", className: "find", ariaLabel: "Search the loci",
    placeholder: "Search: marker, trait or chr2:", oninput: () => { model.query = search.value },
  })
  const caption = make("span", {className: "aside", role: "status"})
  const [head, body] = [make("tr"), make("tbody")]
  const table = make("table", {ariaLabel: "Loci"}, make("thead", {}, head), body)

  const line = ({marker, cells, hints}) => {
    const cell = (words, i) => make(
      "td", {className: model.columns[i]?.[1] ?? "", title: hints[i]}, i ? words : button(words),
    )
    return make("tr", {marker, onclick: () => model.send_msg(marker)}, ...cells.map(cell))
  }
  const highlight = () => {
    for (const row of body.rows) { row.ariaCurrent = row.marker === model.current ? "true" : null }
  }
  const fill = () => {
    const focused = body.querySelector("tr:focus-within")?.marker
    const heading = ([words, className, title]) => make("th", {className, title, scope: "col"}, words)
    head.replaceChildren(...model.columns.map(heading))
    body.replaceChildren(...model.rows.map(line))
    Array.from(body.rows).find((row) => row.marker === focused)?.querySelector("button").focus()
    highlight()
  }
  body.onkeydown = (event) => {
    const way = {ArrowUp: "previousSibling", ArrowDown: "nextSibling"}[event.key]
    if (way) {
      event.preventDefault()
      event.target.closest("tr")[way]?.querySelector("button").focus()
    }
  }
  const describe = () => { caption.textContent = caption.title = model.caption }
  model.on(["columns", "rows"], fill)
  model.on("current", highlight)
  model.on("caption", describe)
  model.on("query", () => { if (!search.matches(":focus")) { search.value = model.query } })
  fill()
  describe()
  const rows = make("div", {className: "rows"}, table)
  el.append(make("div", {className: "loci"}, make("header", {}, search, caption), rows))
}
