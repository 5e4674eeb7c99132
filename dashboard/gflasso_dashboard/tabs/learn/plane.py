"""The plane of one marker's effects on two traits."""

from bokeh.models import Line, Segment, SingleIntervalTicker

from gflasso.plotting import palette
from gflasso_dashboard.tabs.learn.canvas import Canvas, Limits

FAR = 20.0  # beyond the edge of any frame


class Plane(Canvas):
    """The axes, and the diagonal on which the two effects are fused."""

    def __init__(self, name: str, x: Limits, y: Limits) -> None:
        labels = {"x_axis_label": "effect on trait 1, β₁", "y_axis_label": "effect on trait 2, β₂"}
        super().__init__(name, x, y, square=True, **labels)
        # Ticks of one width keep the frame still while the equal scales settle.
        self.figure.axis.ticker = SingleIntervalTicker(interval=1)
        axes = Segment(line_color=palette.NEUTRAL, line_alpha=0.5)
        self.layer("axes", axes, x0=[-FAR, 0], x1=[FAR, 0], y0=[0, -FAR], y1=[0, FAR])
        self.layer("diagonal", Line(line_color=palette.NEUTRAL, line_dash="dashed", line_width=1.5))

    def show_diagonal(self, sign: int) -> None:
        self.show("diagonal", x=[-FAR, FAR], y=[-sign * FAR, sign * FAR])
