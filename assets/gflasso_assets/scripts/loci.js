// The table of loci. The server searches and sorts; Up and Down move between the rows' buttons.
export function render({model, el}) {
  const search = make("input", {
    type: "search", className: "find", ariaLabel: "Search the loci",
    placeholder: "Search: gene, trait, marker or chr2:", oninput: () => { model.query = search.value },
  })
  const caption = make("span", {className: "aside", role: "status"})
  const [head, body] = [make("tr"), make("tbody")]
  const table = make("table", {ariaLabel: "Loci"}, make("thead", {}, head), body)
  const rows = make("div", {className: "rows"}, table)

  const line = ({marker, cells, hints}) => {
    const cell = (words, i) => make(
      "td", {className: model.columns[i]?.[1] ?? "", title: hints[i]}, i === 1 ? button(words) : words,
    )
    return make("tr", {marker, onclick: () => model.send_msg(marker)}, ...cells.map(cell))
  }
  const highlight = () => {
    for (const row of body.rows) {
      row.ariaCurrent = row.marker === model.current ? "true" : null
      // Not scrollIntoView, which would move the page too.
      const [top, height] = [row.offsetTop - head.offsetHeight, rows.clientHeight - 2 * head.offsetHeight]
      if (row.ariaCurrent && (top < rows.scrollTop || top > rows.scrollTop + height)) { rows.scrollTop = top }
    }
  }
  const fill = () => {
    const focused = body.querySelector("tr:focus-within")?.marker
    const sorting = head.querySelector(":focus")?.textContent
    const [column, down] = model.order
    const heading = ([words, className, title]) => make(
      "th",
      {className, title, scope: "col", ariaSort: words !== column ? null : down ? "descending" : "ascending"},
      button(words, () => model.send_msg({sort: words})),
    )
    head.replaceChildren(...model.columns.map(heading))
    Array.from(head.querySelectorAll("button")).find((node) => node.textContent === sorting)?.focus()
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
  model.on(["columns", "rows", "order"], fill)
  model.on("current", highlight)
  model.on("caption", describe)
  model.on("query", () => { if (!search.matches(":focus")) { search.value = model.query } })
  fill()
  describe()
  el.append(make("div", {className: "loci"}, make("header", {}, search, caption), rows))
}
