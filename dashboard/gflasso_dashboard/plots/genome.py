"""Effects along the chromosomes, above the single-marker scan."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import (
    BasicTicker,
    NoOverlap,
    NumeralTickFormatter,
    Range1d,
    Scatter,
    Segment,
    VSpan,
    VStrip,
)
from bokeh.models.annotations.geometry import Span
from bokeh.transform import linear_cmap

from gflasso.findings.genome import Genome, peaks
from gflasso.plotting import palette
from gflasso.solvers.result import Fit
from gflasso.study import Study
from gflasso.words import shorten
from gflasso_dashboard.components.widgets import FILL
from gflasso_dashboard.plots.base import Plot, empty, empty_source, name_ticks, nearest

CELLS = (350, 16)  # one point is drawn in each
MAX_NAMED = 60  # chromosomes
_COLUMNS = ("x", "y", "marker", "trait", "marker_name", "trait_name", "position")
Points = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Region:
    """The part of the genome on view: all of it, or chromosome number `chrom`."""

    genome: Genome
    chrom: int | None

    @property
    def span(self) -> tuple[float, float]:
        ends = [0, -1] if self.chrom is None else [self.chrom, self.chrom + 1]
        start, stop = self.genome.bounds[ends].tolist()
        return start, stop

    @property
    def shift(self) -> float:
        """On one chromosome, x is the map's own position."""
        return 0.0 if self.chrom is None else float(self.genome.shifts[self.chrom])

    def points(
        self, study: Study, markers: np.ndarray, y: np.ndarray, traits: np.ndarray
    ) -> Points:
        """Markers with their heights and traits, pooled so that every peak stays."""
        x = self.genome.places[markers]
        kept = peaks(x, y, self.span, CELLS)
        table = study.markers.iloc[markers[kept]]
        return {
            "x": x[kept] - self.shift,
            "y": y[kept].astype(np.float32),
            "marker": markers[kept].astype(np.int32),
            "trait": traits[kept].astype(np.int32),
            "marker_name": table["marker"].tolist(),
            "trait_name": [study.traits[k] for k in traits[kept]],
            "position": [
                f"{chrom}: {pos:,.10g}" for chrom, pos in zip(table.chrom, table.pos, strict=True)
            ],
        }


def effect_points(study: Study, region: Region, fit: Fit, traits: tuple[int, ...]) -> Points:
    """Each selected marker's largest positive and negative effect on `traits`, or on any."""
    columns = np.array(traits or range(len(study.traits)))
    effects = fit.effects[:, columns] if traits else fit.effects
    rows = np.tile(np.arange(fit.markers.size), 2)
    which = np.concatenate([effects.argmax(axis=1), effects.argmin(axis=1)])
    y = effects[rows, which]
    real = y * np.repeat([1, -1], fit.markers.size) > 0
    return region.points(study, fit.markers[rows[real]], y[real], columns[which[real]])


class Track(Plot):
    """Points along the genome, from the source `name`."""

    def __init__(self, name: str, label: str, x_range: Range1d, **options: Any) -> None:
        super().__init__(
            x_range=x_range, y_range=Range1d(), y_axis_label=label, min_border_left=56, **options
        )
        self.source = empty_source(name, _COLUMNS)
        self.figure.grid.visible = False
        self.figure.yaxis.ticker = BasicTicker(desired_num_ticks=4, num_minor_ticks=0)
        self.level = Span(dimension="width", location=0, line_color=palette.NEUTRAL)
        self.figure.add_layout(self.level)
        self._label = label

    def dots(self, colour: Any, size: float) -> None:
        dot = Scatter(size=size, fill_color=colour, line_color=None)
        tooltips = [
            ("marker", "@marker_name (@position)"),
            ("trait", "@trait_name"),
            (self._label, "@y{0.00[0]}"),
        ]
        self.hover([self.draw(dot, self.source)], tooltips)

    def show(self, points: Points | None, reach: float = 0.0) -> None:
        """The vertical axis holds the points, zero and `reach`."""
        self.source.data = points or {column: [] for column in _COLUMNS}
        y = np.append(self.source.data["y"], [0.0, reach])
        pad = 0.1 * float(np.ptp(y)) or 1.0
        self.figure.y_range.update(start=float(y.min()) - pad, end=float(y.max()) + pad)

    def at(self, x: float, y: float) -> tuple[int, int] | None:
        """The marker and trait of the point under a click."""
        data = self.source.data
        i = nearest(self, data["x"], data["y"], x, y)
        return None if i is None else (int(data["marker"][i]), int(data["trait"][i]))


class GenomePlot:
    """The tracks `effects` and `scan`, with the sources `genome_effects` and `genome_scan`."""

    def __init__(self) -> None:
        self._range = Range1d()
        self.effects = Track("genome_effects", "effect", self._range, x_axis_type=None)
        self.scan = Track("genome_scan", "scan −log₁₀ p", self._range, x_axis_label="chromosome")
        self.scan.level.line_dash = "dotted"
        self.scan.figure.xaxis.major_label_policy = NoOverlap(min_distance=3)
        self._bands = empty_source(None, ("x0", "x1"))
        self._cursor = empty_source("genome_cursor", "x")
        for track in (self.effects, self.scan):
            track.draw(
                VStrip(fill_color=palette.NEUTRAL, fill_alpha=0.1, line_color=None), self._bands
            )
            track.draw(
                VSpan(line_color=palette.EXACT, line_width=1.5, line_alpha=0.7), self._cursor
            )
        sign = linear_cmap("y", [palette.NEGATIVE, palette.POSITIVE], -1, 1)
        self.effects.draw(
            Segment(x0="x", x1="x", y0=0, y1="y", line_color=sign), self.effects.source
        )
        self.effects.dots(sign, 6)
        self.scan.dots(palette.NEUTRAL, 3.5)

    def show_region(self, region: Region) -> None:
        start, stop = region.span
        self._range.update(start=start - region.shift, end=stop - region.shift)
        genome, axis = region.genome, self.scan.figure.xaxis[0]
        if region.chrom is not None:
            empty(self._bands)
            formatter = NumeralTickFormatter(format="0,0.[000]")
            axis.update(ticker=BasicTicker(), formatter=formatter, axis_label="position in the map")
            return
        bounds = genome.bounds
        self._bands.data = {"x0": bounds[1:-1:2], "x1": bounds[2::2]}
        named = np.sort(np.argsort(-np.diff(bounds), kind="stable")[:MAX_NAMED])
        middles = {
            float(bounds[c] + bounds[c + 1]) / 2: shorten(genome.names[c], 10) for c in named
        }
        name_ticks(axis, middles)
        axis.axis_label = "chromosome"

    def point_out(self, places: list[float]) -> None:
        self._cursor.data = {"x": places}

    def __panel__(self) -> pn.Column:
        # The lower track also holds the axis.
        effects, scan = self.effects.__panel__(), self.scan.__panel__()
        scan.styles = {**scan.styles, "flex": "1 1 50px"}
        return pn.Column(effects, scan, **FILL)
