// Animates the trait graph's nodes to their new places, taking edges and labels along.
// The arrays are changed in place, which repaints without sending anything to the server.
const DURATION_MS = 220

export default ({nodes, edges, labels}, changed) => {
  const state = (nodes.transition ??= {})
  const draw = () => {
    const {x, y} = state.shown
    const follow = (source, pairs) => {
      for (const [index, toX, toY] of pairs) {
        source.data[index].forEach((node, i) => {
          source.data[toX][i] = x[node]
          source.data[toY][i] = y[node]
        })
      }
      source.change.emit()
    }
    nodes.data.x.set(x)
    nodes.data.y.set(y)
    nodes.change.emit()
    follow(edges, [["a", "x0", "y0"], ["b", "x1", "y1"]])
    follow(labels, [["node", "x", "y"]])
  }

  if (changed !== nodes) {
    if (state.shown?.x.length === nodes.data.x.length && nodes.data.x.length > 0) { draw() }
    return
  }
  cancelAnimationFrame(state.frame)
  const from = state.shown
  const to = {x: Array.from(nodes.data.x), y: Array.from(nodes.data.y)}
  const still = matchMedia("(prefers-reduced-motion: reduce)").matches
  const began = performance.now()
  const step = () => {
    const time = Math.min(1, (performance.now() - began) / DURATION_MS)
    const left = still || from?.x.length !== to.x.length ? 0 : (1 - time) ** 3
    const between = (axis) => to[axis].map((end, i) => left ? end + left * (from[axis][i] - end) : end)
    state.shown = {x: between("x"), y: between("y")}
    if (to.x.length > 0) { draw() }
    if (left > 0) { state.frame = requestAnimationFrame(step) }
  }
  step()
}
