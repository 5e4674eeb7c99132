"""Each patch to BokehJS still takes effect. One that cannot be applied fails every browser test."""

import pytest
from playwright.sync_api import expect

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

# Changes two widgets the moment that React draws them, as a message from the server may.
CHANGE_AS_DRAWN = """() => {
  const {prototype} = Bokeh.Models.get("panel.models.esm.ReactComponent").prototype.default_view
  const drawn = prototype.after_rendered
  prototype.after_rendered = function () {
    const {data} = this.model
    if (data.label === "Apply") { data.setv({label: "first"}, {sync: false}) }
    if (data.label?.includes("MAF")) { data.setv({value: 0.25}, {sync: false}) }
    drawn.call(this)
  }
}"""
CHANGE_TWICE = """(button) => new Promise((done) => {
  const {data} = Bokeh.index.query_one(({model}) => model.data?.label === "first").model
  // React lets other work in when its clock says that it has been slow.
  let clock = performance.now()
  performance.now = () => clock += 10
  new MutationObserver((_changes, observer) => {
    observer.disconnect()
    delete performance.now
    data.setv({label: "third"}, {sync: false})
    setTimeout(() => done(data.label), 500)
  }).observe(button, {subtree: true, characterData: true, childList: true})
  data.setv({label: "second"}, {sync: false})
})"""
# The width by which each label of a plot is aligned, and the width with which it is drawn.
LABEL_WIDTHS = """() => [...Bokeh.index.query(({model}) => model.glyph?.type === "Text")].flatMap(
  ({glyph: {labels, swidth}}) =>
    labels.flatMap((label, i) => label ? [[swidth[i], label.size().width]] : [])
)"""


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
    page.evaluate("new Promise((done) => setTimeout(done, 400))")  # a slow click still selects
    page.mouse.up()
    page.get_by_role("button", name="Close the detail").wait_for()

    page.evaluate(CHANGE_AS_DRAWN)
    dashboard.open_tab("Data")
    page.wait_for_function("() => Object.values(calls).every((n) => n > 0)")
    expect(page.get_by_label("Min allele frequency (MAF)")).to_have_value("0.25")
    assert page.get_by_role("button", name="first", exact=True).evaluate(CHANGE_TWICE) == "third"
    page.get_by_role("button", name="third", exact=True).wait_for()


def test_labels_are_measured_again_when_their_font_arrives(new_visitor, server):
    dashboard = new_visitor()
    page = dashboard.page
    page.route("**/*.woff2*", lambda _route: None)  # holds each request for a font
    page.goto(server.url, wait_until="commit")
    dashboard.wait_for_status("optimal")
    page.wait_for_function(f"({LABEL_WIDTHS})().length > 10")
    before = page.evaluate(LABEL_WIDTHS)

    page.unroute_all()  # lets the held requests go
    page.evaluate("document.fonts.ready.then(() => new Promise((done) => setTimeout(done)))")
    aligned, drawn = zip(*page.evaluate(LABEL_WIDTHS), strict=True)
    assert drawn != tuple(width for _, width in before)
    assert aligned == pytest.approx(drawn, abs=0.01)
