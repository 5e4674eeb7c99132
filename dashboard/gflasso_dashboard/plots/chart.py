"""How a HoloViews element gets onto the page.

Rendering takes a tenth of a second or more, so it is done on a worker. The page then copies the
new data into the figure that it already shows. There are no streams: they keep closed pages alive.
"""

import threading
from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.events import Tap
from bokeh.models import CustomJSTickFormatter, HoverTool, NoOverlap, Toolbar

from gflasso_dashboard.components.widgets import FILL
from gflasso_dashboard.plots.base import FIGURE, figure_pane, name_ticks

_lock = threading.Lock()  # HoloViews keeps all elements' options in one global store


def holoviews() -> Any:
    """The module with its Bokeh backend. Importing takes over a second, so it waits until used."""
    import holoviews.plotting.bokeh

    return holoviews


def render(make: Callable[..., Any], *data: Any) -> Any:
    """The Bokeh figure of the element `make(*data)`. Call it on a worker."""
    with _lock:
        # Tall images never paint with WebGL. Only the server mode uses the document that it is
        # given: the default one could be another visitor's, and would keep the plot for ever.
        renderer = holoviews().plotting.bokeh.BokehRenderer.instance(webgl=False, mode="server")
        plot = renderer.get_plot(make(*data).opts(responsive=True), doc=Document()).state
    hovers: Any = [tool.clone(limit=1) for tool in plot.tools if isinstance(tool, HoverTool)]
    plot.update(**FIGURE, toolbar=Toolbar(tools=hovers), title=None)
    plot.update(min_border_left=4, min_border_bottom=4, min_border_right=14, min_border_top=8)
    for axis, grid in zip((*plot.xaxis, *plot.yaxis), (*plot.xgrid, *plot.ygrid), strict=True):
        axis.major_label_policy = NoOverlap(min_distance=2)
        if names := dict(axis.major_label_overrides):
            axis.update(major_label_overrides={}, major_tick_in=0, major_tick_out=0)
            name_ticks(axis, names)
            grid.visible = False
    for key in plot.legend:
        key.update(location="top_right", margin=2, padding=0, spacing=12, click_policy="none")
        # The page's theme overrides a font size that is set as a property.
        key.stylesheets = ["* { font-size: 11px !important; }"]
    return plot


def _structure(plot: Any) -> list[Any]:
    """What copying data cannot change. HoloViews makes a constant of a column of one colour."""
    colours = (layer.glyph.line_color for layer in plot.renderers)
    columns = [sorted(layer.data_source.data) for layer in plot.renderers]
    across = plot.xaxis[0].axis_label, type(plot.xaxis[0].ticker)
    return [across, columns, [c for c in colours if isinstance(c, str)]]


class Chart:
    """A place for a rendered figure. Its layers' sources are `name`, `name_1`, `name_2` and so on.

    `rule` is a Bokeh annotation that can follow a slider without a new rendering.
    """

    def __init__(self, name: str, on_click: Any = None, rule: Any = None) -> None:
        holoviews()  # not on a worker, where Panel could find the module half imported
        self.name, self._on_click, self._rule = name, on_click, rule
        self.figure: Any = None
        self._layout = pn.Column(
            sizing_mode="stretch_both", styles=FILL["styles"] | {"min-width": "0"}
        )

    def show(self, new: Any) -> None:
        old = self.figure
        if old is None or _structure(old) != _structure(new):
            self._mount(new)
            return
        for shown, layer in zip(old.renderers, new.renderers, strict=True):
            shown.data_source.data = dict(layer.data_source.data)
        for shown, span in ((old.x_range, new.x_range), (old.y_range, new.y_range)):
            shown.update(start=span.start, end=span.end)
        for shown, axis in zip(old.axis, new.axis, strict=True):
            if isinstance(axis.formatter, CustomJSTickFormatter):
                shown.ticker.ticks, shown.formatter.args = (
                    [*axis.ticker.ticks],
                    {**axis.formatter.args},
                )

    def _mount(self, plot: Any) -> None:
        self.figure, plot.name = plot, f"{self.name}_figure"
        for i, layer in enumerate(plot.renderers):
            layer.data_source.name = f"{self.name}_{i}" if i else self.name
        if self._on_click:
            plot.on_event(Tap, self._on_click)
        if self._rule:
            plot.add_layout(self._rule)
        self._layout[:] = [figure_pane(plot)]

    def clear(self) -> None:
        self.figure = None
        self._layout.clear()

    def __panel__(self) -> pn.Column:
        return self._layout
