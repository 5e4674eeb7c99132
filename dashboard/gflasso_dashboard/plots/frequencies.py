"""How often half-samples selected each locus, and its lead marker."""

from typing import Any

import pandas as pd
from bokeh.models import ColumnDataSource, HoverTool, NumeralTickFormatter, Range1d

from gflasso.plotting import palette
from gflasso.words import shorten
from gflasso_dashboard.plots.base import Plot
from gflasso_dashboard.plots.key import add_key
from gflasso_dashboard.plots.places import Places

COLUMNS = ("y", "lead_marker", "place", "traits", "frequency", "lead_frequency")


class Frequencies(Plot):
    """A bar for each locus, from the source `stability`."""

    def __init__(self) -> None:
        super().__init__(
            x_range=Range1d(start=0, end=1.02),
            y_range=Range1d(),
            x_axis_label="half-samples that select it",
            y_axis_label="locus, by its lead marker",
            min_border_right=14,
        )
        plot = self.figure
        self._names = Places(plot.yaxis[0], plot.y_range, downwards=True)
        self._source = ColumnDataSource({name: [] for name in COLUMNS}, name="stability")
        common: dict[str, Any] = {"y": "y", "source": self._source, "line_color": None}
        locus = plot.hbar(
            right="frequency", height=0.8, fill_color=palette.EXACT, fill_alpha=0.4, **common
        )
        lead = plot.hbar(right="lead_frequency", height=0.3, fill_color=palette.EXACT, **common)
        items = [("any linked marker", [locus]), ("the lead", [lead])]
        add_key(plot, items)
        plot.xaxis.formatter = NumeralTickFormatter(format="0%")
        plot.ygrid.visible = False
        tooltips = [
            ("lead marker", "@lead_marker @place"),
            ("traits", "@traits"),
            ("locus selected", "@frequency{0%}"),
            ("lead selected", "@lead_frequency{0%}"),
        ]
        plot.add_tools(HoverTool(renderers=[locus], tooltips=tooltips))
        self.display(None)

    def display(self, loci: pd.DataFrame | None) -> None:
        """Rows of `Stability.locus_table`, or nothing."""
        self.figure.visible = loci is not None and not loci.empty
        if loci is None or loci.empty:
            self._names.display([])
            self._source.data = {name: [] for name in COLUMNS}
            return
        self._names.display([shorten(name, 14) for name in loci["lead_marker"]])
        loci = loci.assign(
            y=range(len(loci)),
            place=[f"(chromosome {chrom})" if chrom else "" for chrom in loci["chrom"]],
            traits=[shorten(traits, 60) for traits in loci["traits"].fillna("")],
        )
        self._source.data = {name: loci[name].tolist() for name in COLUMNS}
