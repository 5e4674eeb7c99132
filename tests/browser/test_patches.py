"""Each patch to BokehJS still takes effect. One that cannot be applied fails every browser test."""

from browser.findings import place_of

COUNT_CALLS = """() => {
  window.calls = {}
  const count = (owner, name) => {
    const patched = owner[name]
    calls[name] = 0
    owner[name] = function (...values) { calls[name] += 1; return patched.apply(this, values) }
  }
  count(Bokeh.require("core/util/canvas").CanvasLayer.prototype, "clear")
  const root = [...Bokeh.index].find((view) => Object.hasOwn(view, "compute_layout"))
  count(root, "compute_layout")
  count(root, "invalidate_layout")
}"""


def test_bokeh_still_goes_through_each_patch(new_visitor, server):
    dashboard = new_visitor().open(server.url + "?theme=dark")
    page = dashboard.page
    page.evaluate(COUNT_CALLS)
    dashboard.set_slider("rho", 0.3)
    dashboard.wait_for_status("ρ 0.3", "optimal")

    page.mouse.move(*place_of(dashboard, "exact", 0.5, 0.5), steps=3)
    tooltip = page.locator(".bk-Tooltip:visible").first
    assert tooltip.evaluate("node => getComputedStyle(node).backgroundColor") == "rgb(27, 33, 42)"
    page.mouse.down()
    assert page.locator(".bk-events[style*='outline: none']").count() == 1
    page.mouse.up()

    dashboard.open_tab("Data")
    page.wait_for_function("() => Object.values(calls).every((n) => n > 0)")
