// Patches to BokehJS's internals. One that no longer fits is skipped, and says so on the console.
function patch(name, apply) {
  try { apply() } catch (error) { console.error(`gflasso: the patch "${name}" does not apply: ${error}`) }
}

function replace(owner, name, method) {
  if (typeof owner[name] !== "function") { throw new Error(`${name} is gone`) }
  owner[name] = method
}

let running = null

// Runs `view[name]()` once for all the calls made before the browser's next task.
function batch(view, name) {
  if (Object.hasOwn(view, name)) { return }
  const work = view[name]
  let due = null
  replace(view, name, () => {
    // New layouts are measured at once: a plot painted before that draws its axes in a corner.
    if (running === "invalidate_layout" && name === "compute_layout") { return work.call(view) }
    due ??= setTimeout(() => {
      due = null
      running = name
      // A plot that arrived during the wait has no layout to measure yet.
      try { work.call(view) } catch {
        view.update_layout()
        work.call(view)
      } finally {
        running = null
      }
      view.notify_finished()
    })
  })
}

export function render({view}) {
  // A clicked plot takes the focus, but only the keyboard needs to see that.
  document.addEventListener("pointerdown", (event) => {
    const layer = event.composedPath().find((node) => node.classList?.contains("bk-events"))
    if (layer) {
      layer.style.outline = "none"
      layer.onblur = () => { layer.style.outline = "" }
    }
  }, true)

  // Bokeh's clearing misses the outermost pixels, where a paint before layout can leave marks.
  patch("clear the whole canvas", () => {
    const {prototype} = Bokeh.require("core/util/canvas").CanvasLayer
    if (!prototype.undo_transform) { throw new Error("undo_transform is gone") }
    replace(prototype, "clear", function () {
      this.undo_transform((ctx) => ctx.clearRect(0, 0, this.canvas.width, this.canvas.height))
    })
  })

  // Each widget that mounts or resizes lays out the whole page.
  patch("one layout at a time", () => {
    batch(view.root, "invalidate_layout")
    batch(view.root, "compute_layout")
  })
}
