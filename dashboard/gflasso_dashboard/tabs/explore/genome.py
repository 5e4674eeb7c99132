"""Explore's genome view."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn

from gflasso.findings.genome import Genome, lay_out
from gflasso.findings.scan import best_scan
from gflasso.findings.summaries import bonferroni_level
from gflasso.words import counted
from gflasso_dashboard.components.data_widgets import Menu
from gflasso_dashboard.components.widgets import FILL, Text
from gflasso_dashboard.plots.genome import GenomePlot, Points, Region, Track, effect_points
from gflasso_dashboard.serving.budget import BUDGET
from gflasso_dashboard.session.calibration import has_kinship
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.tabs.explore.selection import Selection
from gflasso_dashboard.tabs.view import View, follows

LAYING, EFFECTS, SCAN = "lay out genome", "draw genome", "scan"
MAX_LISTED = 500  # chromosomes
HINT = (
    "Above: each selected marker's largest positive and negative effect. Below: each marker's best "
    "test on its own, {}. The dotted line is Bonferroni's 5% over these markers and traits. Click "
    "a point for its marker."
)
PLAIN_TEST = "by least squares with the covariates but no correction for relatedness"
MIXED_TEST = "under the same mixed model as the fit"
NO_MAP = (
    "There is no genome view, because no marker has both a chromosome and a position. "
    "Add a marker map (marker, chromosome, position) to your files."
)


class GenomePanel(View):
    """Follows the exact fit while on view. Only the chosen traits make it scan again."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self.plot = GenomePlot()
        self.caption = Text(kind="caption")
        self.notice = Text(NO_MAP, kind="note", visible=False, margin=(24, 0))
        self.corner = Menu("Chromosome", kind="small", width=150)
        self._tracks = self.plot.__panel__()
        for track in (self.plot.effects, self.plot.scan):
            track.on_click(partial(self._click, track))
        super().__init__(selection.session)

    @property
    def on_view(self) -> bool:
        return self.session.tab == "Explore" and self.session.view == "Genome"

    def forget(self) -> None:
        self._region: Region | None = None
        self._scans: dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]] = {}
        self._asked: tuple[Any, ...] | None = None  # the scan that was last started
        self._scanned = False
        self._unplaced = 0

    def clear(self) -> None:
        self.plot.effects.show(None)
        self.plot.scan.show(None)
        self.plot.point_out([])
        self.caption.value = ""

    @follows("session.study")
    def _name_units(self) -> None:
        study = self.session.study
        self.caption.hint = HINT.format(MIXED_TEST if has_kinship(study) else PLAIN_TEST)
        label = "effect, z" if study and study.calibrated else "effect"
        self.plot.effects.figure.yaxis.axis_label = label

    def _click(self, track: Track, event: Any) -> None:
        if found := track.at(event.x, event.y):
            self._selection.choose_marker(*found)

    @follows(
        "session.fit", "session.selected_traits", "session.tab", "session.view", "corner.value"
    )
    def _redraw(self) -> None:
        session = self.session
        study, fit, traits = session.study, session.fit, session.selected_traits
        if study is None or not self.on_view:
            self._asked = self._asked if self._scanned else None
            session.jobs.discard(LAYING, EFFECTS, SCAN)
            return
        if self._region is None:
            if not session.jobs.running(LAYING):
                self.run(LAYING, lambda _: lay_out(study.markers), on_result=self._begin)
            return
        chrom = None if self.corner.value == "all" else int(self.corner.value)
        if chrom != self._region.chrom:
            session.jobs.discard(EFFECTS)
            self._region = Region(self._region.genome, chrom)
            self.plot.effects.show(None)
            self.plot.show_region(self._region)
        region = self._region
        self._point_out()
        if fit is not None:
            self.run(
                EFFECTS,
                lambda _job: effect_points(study, region, fit, traits),
                on_result=self.plot.effects.show,
                grace=0.5,
            )
        if self._asked != (chrom, traits):
            self._asked = (chrom, traits)
            self._scan(region, traits)

    def _begin(self, genome: Genome | None) -> None:
        self.notice.visible = genome is None
        self._tracks.visible = self.corner.visible = genome is not None
        if genome is not None:
            names = [[str(c), f"chromosome {x}"] for c, x in enumerate(genome.names[:MAX_LISTED])]
            self._region = Region(genome, 0 if len(names) == 1 else None)
            self._unplaced = int(np.isnan(genome.places).sum())
            self.plot.show_region(self._region)
            options = names if len(names) == 1 else [["all", "all chromosomes"], *names]
            self.corner.param.update(options=options, value=options[0][0])
            self._redraw()

    def _scan(self, region: Region, traits: tuple[int, ...]) -> None:
        study, known = self.session.study, self._scans.get(traits)
        data = study.loss

        def work(job: Job) -> tuple[tuple[np.ndarray, np.ndarray], Points]:
            with BUDGET.core(job.cancel) as cancel:
                scan = known or best_scan(data, traits or None, cancel)
                return scan, region.points(study, np.arange(data.n_markers), *scan)

        def show(answer: tuple[tuple[np.ndarray, np.ndarray], Points]) -> None:
            # Keep the newest scan, and the scan of all traits, which is the slowest.
            self._scans = {k: v for k, v in self._scans.items() if not k} | {traits: answer[0]}
            level = bonferroni_level(data.n_markers * (len(traits) or data.n_traits))
            self.plot.scan.level.location = level
            self.plot.scan.show(answer[1], level)
            self._scanned = True

        self._scanned = False
        self.plot.scan.show(None)
        label = "" if known else "Scanning the markers"
        self.run(SCAN, work, label=label, on_result=show)

    @follows("session.selected_marker")
    def _point_out(self) -> None:
        if self._region and self.on_view:
            marker, region = self.session.selected_marker, self._region
            place = np.nan if marker is None else float(region.genome.places[marker])
            self.plot.point_out([] if np.isnan(place) else [place - region.shift])

    @follows("session.jobs.active")
    def _describe(self) -> None:
        session = self.session
        if self._region is None or not self.on_view:
            return
        traits = session.selected_traits
        whose = session.study.traits[traits[0]] if len(traits) == 1 else "the best of all traits"
        if len(traits) > 1:
            whose = f"the best of {counted(len(traits), 'chosen trait')}"
        kind = "mixed-model" if has_kinship(session.study) else "single-marker"
        parts = [f"Effects above the {kind} scan, for {whose}"]
        if self._scanned:
            parts.append("dotted: Bonferroni 5%")
        elif session.jobs.running(SCAN):
            parts.append("scanning…")
        else:
            parts.append("scan stopped; reopen this view to run it")
        if self._unplaced:
            parts.append(f"{counted(self._unplaced, 'marker')} unplaced")
        if session.fit is not None and not session.fit.converged:
            parts.insert(0, "Unfinished fit")
        self.caption.value = " · ".join(parts)

    def __panel__(self) -> pn.Column:
        return pn.Column(self.caption, self.notice, self._tracks, **FILL)
