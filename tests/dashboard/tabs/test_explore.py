"""Explore's linked views, without a browser."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core.study import made
from dashboard.polling import finish, poll_until
from gflasso.datasets.simulate import simulate_cross
from gflasso.findings.effects import fused_edges, module_of
from gflasso.findings.genome import lay_out, peaks
from gflasso.model.graph import Graph
from gflasso.model.settings import Settings
from gflasso.selection import stability_selection
from gflasso.study import Preparation, prepare
from gflasso.tables import MISSING_CALL
from gflasso_dashboard.plots import genome, samples
from gflasso_dashboard.session import solving
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.explore.tab import ExploreTab

START = Settings(lam=20, gamma=8, rho=0.4)


def cross(progress, cancel):
    return prepare(simulate_cross(n_samples=100, n_markers=100, n_traits=12))


@pytest.fixture
def session(monkeypatch):
    monkeypatch.setattr(solving, "PROXGRAD_ITERATIONS", 20)
    monkeypatch.setattr(solving, "SETTLE_SECONDS", 0.0)
    monkeypatch.setattr(solving, "find_noise_floor", lambda *_: 1.0)
    session = Session()
    solving.Solving(session)
    session.load(cross, settings=START)
    finish(session.jobs)
    yield session
    assert session.message == ""
    session.close()


def open_view(tab, title):
    tab.selection.session.view = title
    finish(tab.selection.session.jobs)
    return tab.views.get(title)


def test_missing_calls_get_their_own_column_and_missing_values_are_counted():
    calls, Y = made.arrays()
    calls[:5, 0], Y[4:7, 1] = MISSING_CALL, np.nan
    study = prepare(made.dataset(calls, Y, known={"counted_allele": "T"}))
    cloud = samples.by_genotype(study, 0, 1)
    kept = ~np.isnan(Y[:, 1])
    columns = np.where(calls[:, 0] < 0, 3, calls[:, 0])[kept]
    np.testing.assert_array_equal(cloud.points["x"].round(), columns)
    np.testing.assert_array_equal(cloud.points["y"], Y[kept, 1])
    np.testing.assert_allclose(cloud.means["y"], pd.Series(Y[kept, 1]).groupby(columns).mean())
    assert (cloud.ticks[3], cloud.labels[0]) == ("no call\nn = 4", "copies of allele T")
    assert cloud.caption.startswith("37 samples; 3 lack the trait")


def test_dosages_are_neither_rounded_nor_jittered():
    dosages = np.random.default_rng(0).uniform(0, 2, (40, 3)).astype(np.float32)
    dosages[0, 0] = np.nan
    cloud = samples.by_genotype(prepare(made.dataset(dosages, made.arrays()[1])), 0, 0)
    np.testing.assert_array_equal(cloud.points["x"][1:], dosages[1:, 0])
    assert cloud.points["x"][0] > np.nanmax(dosages[:, 0]) + 0.2
    assert cloud.labels[0].startswith("dosage")


@pytest.mark.parametrize("scale", ["standard", "raw", "rank"])
@pytest.mark.parametrize("adjusted", [False, True])
def test_a_scatter_plot_has_the_correlation_of_its_cell(scale, adjusted):
    calls, Y = made.arrays()
    Y[:4, 0], Y[3:9, 2] = np.nan, np.nan
    covariates = {"age": calls[:, 0] + np.arange(40) / 20} if adjusted else None
    study = prepare(made.dataset(calls, Y, covariates=covariates), Preparation(scale=scale))
    points = samples.trait_pair(study, 0, 2).points
    assert points["x"].size == 31
    assert np.corrcoef(points["x"], points["y"])[0, 1] == pytest.approx(study.correlations[0, 2])


def test_fusion_follows_the_sign_of_each_edge_and_modules_follow_paths():
    graph = Graph(8, np.array([[0, 1], [1, 2], [3, 4], [5, 6]]), np.array([0.9, -0.8, -0.7, 0.6]))
    effects = np.array([0.3, 0.3, -0.3, 0.2, 0.2, 0, 0, 0.3])
    fused = fused_edges(effects, *graph.edges.T, graph.r)
    assert fused.tolist() == [True, True, False, False]
    assert module_of(graph, (2, 7)) == (0, 1, 2, 7)


def test_chromosomes_are_laid_out_by_number_without_unplaced_markers():
    chrom, pos = ["X", "10", "2", "2", "", "10"], [5, 7, 30, 10, 4, np.nan]
    laid = lay_out(pd.DataFrame({"chrom": chrom, "pos": pos}))
    assert laid.names == ["2", "10", "X"]
    assert np.searchsorted(laid.bounds, laid.places[:4]).tolist() == [3, 2, 1, 1]
    assert laid.places[2] - laid.places[3] == pytest.approx(20)
    assert np.isnan(laid.places[4:]).all()
    assert lay_out(pd.DataFrame({"chrom": ["", "1"], "pos": [3, np.nan]})) is None


def test_half_a_million_markers_pool_to_a_few_thousand_points_with_every_peak():
    random = np.random.default_rng(0)
    x, y = random.uniform(size=500_000), random.exponential(0.43, 500_000)
    kept = peaks(x, y, (0, 1), genome.CELLS)
    assert kept.size <= np.prod(genome.CELLS)
    assert set(pd.Series(y).groupby(np.floor(x * genome.CELLS[0])).idxmax()) <= set(kept)


def test_hidden_views_are_left_alone_and_catch_up_when_opened(session):
    tab = ExploreTab(session)
    assert (tab.views, tab.detail) == ({}, None)
    table, plot = open_view(tab, "Loci").table, open_view(tab, "Genome").plot
    curve = tab.fits.curves.objective.figure.select_one({"name": "curve_exact"})
    session.selected_marker = int(session.fit.markers[0])
    finish(session.jobs)

    def drawn():
        sources = curve, tab.fits.proxgrad.source, plot.scan.source, plot.effects.source
        return [table.rows, *(source.data for source in sources)]

    def changed(before):
        return [now is not then for now, then in zip(drawn(), before, strict=True)]

    before = drawn()
    session.lam = 12
    finish(session.jobs)
    assert changed(before) == [False, False, False, False, True]
    tab.selection.clear()
    for title in ("Loci", "Objective"):
        open_view(tab, title)
    assert changed(before) == [True, True, True, False, True]
    assert curve.data["objective"][-1] == session.fit.objective


def test_stability_joins_the_table_only_at_its_own_settings(session):
    table = open_view(ExploreTab(session), "Loci").table
    votes = session.stability = stability_selection(session.study, START, 4)
    finish(session.jobs)
    assert table.columns[-1][0] == "Stability"
    for row in table.rows:
        assert row["cells"][-1].endswith(f"({votes.frequencies[row['marker']]:.0%})")
    session.lam = 19
    finish(session.jobs)
    assert len(table.rows[0]["cells"]) == len(table.columns) == 6


def test_a_pooled_cell_leads_to_its_largest_effect(session):
    tab, fit = ExploreTab(session), session.fit
    tab.selection.choose_cell(fit, fit.markers, np.arange(12))
    finish(session.jobs)
    assert abs(fit.coef[session.selected_marker, tab.selection.trait]) == np.abs(fit.effects).max()


def test_an_empty_fit_and_a_new_study_empty_the_views_and_closing_frees_them(session):
    tab = ExploreTab(session)
    session.param.update(selected_marker=90, selected_traits=(10, 11), lam=1e4)
    assert open_view(tab, "Loci").table.caption.startswith("No marker is selected")
    view = open_view(tab, "Genome")
    assert len(view.plot.effects.source.data["x"]) == 0 < len(view.plot.scan.source.data["x"])
    assert "no effect in this fit" in tab.detail.about.value

    session.load(lambda *_: prepare(made.dataset(*made.arrays())), settings=replace(START, lam=5))
    finish(session.jobs)
    assert (session.selected_marker, session.selected_traits) == (None, ())
    assert view.notice.visible
    assert len(view.plot.scan.source.data["x"]) == len(tab.detail.plot.source.data["x"]) == 0

    session.selected_marker = 0
    assert open_view(tab, "Loci").table.rows[0]["cells"][1] == "no position"
    held = [weakref.ref(x) for x in (session.study, session.fit)]
    session.close()
    poll_until(session.jobs, lambda: gc.collect() >= 0 and not any(ref() for ref in held), 20)
