"""An axis whose places 0, 1, 2, ... carry labels that can change."""

from collections.abc import Sequence
from typing import Any

from bokeh.models import CustomJSTickFormatter, FixedTicker, NoOverlap

MAX_LABELS = 100


class Places:
    """Takes over `axis` and its `span`. With `downwards`, place 0 is at the top."""

    def __init__(self, axis: Any, span: Any, downwards: bool = False) -> None:
        self._axis, self._span, self._downwards = axis, span, downwards
        self._labels: Sequence[str] | None = None
        axis.update(major_label_policy=NoOverlap(min_distance=2), major_tick_in=0, major_tick_out=0)
        self.display([])

    def display(self, labels: Sequence[str]) -> None:
        if labels == self._labels:
            return
        self._labels = labels
        shown = range(0, len(labels), len(labels) // MAX_LABELS + 1)
        # Not `major_label_overrides`, which would read a name as TeX.
        formatter = CustomJSTickFormatter(
            args={"labels": list(labels[:: shown.step]), "step": shown.step},
            code="return labels[tick / step] ?? ''",
        )
        self._axis.update(ticker=FixedTicker(ticks=list(shown)), formatter=formatter)
        ends = -0.5, max(len(labels), 1) - 0.5
        self._span.update(start=ends[self._downwards], end=ends[not self._downwards])
