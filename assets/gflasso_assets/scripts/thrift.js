// Spares the browser work that Bokeh repeats, and themes what it hides. This reaches into its
// internals, so each part does nothing if a release has moved them.
function attempt(change) {
  try { change() } catch {}
}

// Runs `view[name]()` once for all the calls made before the browser's next task.
function gather(view, name) {
  const work = view[name]
  if (!work || Object.hasOwn(view, name)) { return }
  let due = null
  view[name] = () => {
    due ??= setTimeout(() => {
      due = null
      // A plot that arrived during the wait has no layout to measure yet.
      try { work.call(view) } catch {
        view.update_layout()
        work.call(view)
      }
      view.notify_finished()
    })
  }
}

export function render({view}) {
  // Every repaint asks the style engine for CSS overrides of each plot colour. We set none.
  attempt(() => {
    const {VisualProperties} = Bokeh.require("core/visuals/visual")
    VisualProperties.prototype._get_css_value &&= () => ""
  })

  // It asks for the font size at every tick label too. Ours is fixed once a plot is on the page.
  attempt(() => {
    const {prototype} = Bokeh.require("models/plots/plot_canvas").PlotView
    const {get} = Object.getOwnPropertyDescriptor(prototype, "base_font_size")
    Object.defineProperty(prototype, "base_font_size", {
      configurable: true,
      get() { return this.has_finished() ? (this.knownFontSize ??= get.call(this)) : get.call(this) },
    })
  })

  // No page style reaches a tooltip, so its own sheet is extended.
  attempt(() => {
    Bokeh.require("styles/tooltips.css").default += `
      :host { --tooltip-color: var(--card); --tooltip-text: var(--ink); --tooltip-border: var(--muted);
        --tooltip-arrow-color: var(--muted); color: var(--ink); font: 12px/1.4 var(--font); }
      .bk-tooltip-row-label.bk-tooltip-row-label { color: var(--muted) !important; padding-right: 4px; }`
  })

  // A clicked plot takes the focus, but only the keyboard needs to see that.
  document.addEventListener("pointerdown", (event) => {
    const layer = event.composedPath().find((node) => node.classList?.contains("bk-events"))
    if (layer) {
      layer.style.outline = "none"
      layer.onblur = () => { layer.style.outline = "" }
    }
  }, true)

  // Bokeh's clearing misses the outermost pixels, where a paint before layout can leave marks.
  attempt(() => {
    const {prototype} = Bokeh.require("core/util/canvas").CanvasLayer
    if (!prototype.undo_transform) { return }
    prototype.clear &&= function () {
      this.undo_transform((ctx) => ctx.clearRect(0, 0, this.canvas.width, this.canvas.height))
    }
  })

  // Each widget that mounts or resizes lays out the whole page.
  gather(view.root, "invalidate_layout")
  gather(view.root, "compute_layout")
}
