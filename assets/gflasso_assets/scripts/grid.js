function histogram(counts) {
  const most = Math.max(...counts)
  // A single outlier must stay visible beside a tall bar.
  const height = (count) => count ? `max(1.5px, ${100 * count / most}%)` : "0"
  const bars = counts.map((count) => make("i", {style: `height: ${height(count)}`}))
  return make("span", {className: "histogram", role: "img", ariaLabel: counts.join(" ")}, ...bars)
}

export function render({model, el}) {
  const box = make("div", {className: `grid ${model.kind}`, tabIndex: 0})
  const cell = (value) => Array.isArray(value)
    ? make("td", {}, histogram(value))
    : make("td", {title: model.kind !== "prose" && value.length > 24 ? value : ""}, value)
  const row = (cells, index) =>
    make("tr", {className: model.flagged.includes(index) ? "flagged" : ""}, ...cells.map(cell))
  const show = () => {
    const headings = model.columns.map((words) => make("th", {title: words}, words))
    const head = make("thead", {hidden: !headings.length}, make("tr", {}, ...headings))
    const body = make("tbody", {}, ...model.rows.map(row))
    box.replaceChildren(make("table", {ariaLabel: model.label}, head, body))
  }
  model.on(["columns", "rows", "flagged"], show)
  show()
  el.append(box)
}
