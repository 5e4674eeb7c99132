import numpy as np
import pandas as pd
import pytest

from browser.findings import place_of
from core.parallel.dask_cluster import Cluster
from core.selection.studies import cross, study_of
from gflasso.datasets import load_example
from gflasso.selection import cross_validate
from gflasso.study import prepare


def press(dashboard, label):
    dashboard.page.get_by_role("button", name=label, exact=True).click()


def choose(dashboard, menu, key):
    """By keyboard: Home takes the first option, and End the last."""
    dashboard.page.get_by_role("combobox", name=menu, exact=True).press(key)


def wait_for(dashboard, words):
    dashboard.page.get_by_text(words).first.wait_for()


def wait_for_cells(dashboard, errors):
    def complete(cells):
        return len(cells["error"]) == len(errors) and np.allclose(cells["error"], errors, 1e-6)

    return pd.DataFrame(dashboard.wait_for_source("cv_cells", complete))


def test_tuning_the_default_example(dashboard):
    dashboard.open_tab("Tune")
    before = dashboard.wait_for_source("path_gamma", lambda lines: lines["effect"])
    dashboard.wait_for_source("path_lam", lambda lines: lines["effect"])
    choose(dashboard, "Folds", "Home")
    press(dashboard, "Cross-validate")
    wait_for(dashboard, "click a cell")
    study = prepare(load_example("cross"))
    expected = cross_validate(study, 3, rhos=[dashboard.slider_value("rho")])
    cells = wait_for_cells(dashboard, expected.table().error)
    r2 = expected.r2[..., study.trait_order]
    dashboard.wait_for_source(
        "cv_r2", lambda bars: np.allclose(bars["r2"], r2[expected.best().cell])
    )

    cell = expected.at((0, 2, 3))
    place = cells.loc[(cells.lam == cell.lam) & (cells.gamma == cell.gamma), ["x", "y"]]
    point = place_of(dashboard, "cv_cells", *place.iloc[0].tolist())
    dashboard.page.mouse.move(*point, steps=3)
    wait_for(dashboard, "markers selected:")
    dashboard.page.mouse.click(*point)
    dashboard.wait_for_source("cv_r2", lambda bars: np.allclose(bars["r2"], r2[cell.cell]))
    assert [dashboard.slider_value(name) for name in ("lam", "gamma")] == [cell.lam, cell.gamma]
    wait_for(dashboard, f"At λ {cell.lam:g}, ρ")
    dashboard.wait_for_source("path_gamma", lambda lines: lines["effect"] != before["effect"])


def test_stability_counts_loci_and_can_be_cancelled_while_explore_stays_live(dashboard):
    dashboard.open_tab("Tune")
    wait_for(dashboard, "100 of 100 half-samples")  # it is quick, so it starts by itself
    choose(dashboard, "Half-samples", "Home")
    press(dashboard, "Test stability")
    wait_for(dashboard, "20 of 20 half-samples")
    loci = pd.DataFrame(
        dashboard.wait_for_source("stable_loci", lambda x: x["frequency"] != x["lead_frequency"])
    )
    assert loci.frequency.max() == 1 and (loci.frequency >= loci.lead_frequency).all()
    assert (loci.frequency > loci.lead_frequency).any()

    # Many weakly penalised fits, so that the job is still running when it is cancelled.
    dashboard.set_slider("lam", 0.3)
    wait_for(dashboard, "the sliders have moved since")
    choose(dashboard, "Half-samples", "End")
    press(dashboard, "Test stability")
    dashboard.page.get_by_role("button", name="Cancel").wait_for()
    dashboard.open_tab("Explore")
    dashboard.set_slider("lam", 33)
    dashboard.wait_for_status("optimal", "λ 33,")
    dashboard.open_tab("Tune")
    press(dashboard, "Cancel")
    dashboard.page.get_by_role("button", name="Test stability").wait_for()
    assert not dashboard.page.get_by_text("500 of 500").count()


def test_cross_validation_waits_for_the_servers_cluster(new_visitor, start_server, tmp_path):
    pytest.importorskip("distributed")
    X, Y = cross()
    traits = ["<img src=x>", "$$x^2$$", *"cdef"]
    samples = pd.Index([f"s{i}" for i in range(len(X))], name="id")
    pd.DataFrame(X.astype(int), samples).add_prefix("m").to_csv(tmp_path / "x.csv")
    pd.DataFrame(Y, samples, traits).to_csv(tmp_path / "y.csv")
    cluster = Cluster(tmp_path, n_workers=0)
    try:
        files = {"GENOTYPES": tmp_path / "x.csv", "TRAITS": tmp_path / "y.csv"}
        env = {f"GFLASSO_{name}": str(path) for name, path in files.items()}
        server = start_server(env={**env, "GFLASSO_SCHEDULER": cluster.address})
        dashboard = new_visitor().open(server.url + "?model=paper")
        dashboard.open_tab("Tune")
        choose(dashboard, "Folds", "Home")
        press(dashboard, "Cross-validate")
        wait_for(dashboard, "Starting…")
        press(dashboard, "Cancel")
        press(dashboard, "Cross-validate")
        assert dashboard.source("cv_cells") is None
        cluster.add_worker()
        wait_for(dashboard, "click a cell")
    finally:
        cluster.stop()
    expected = cross_validate(study_of(X, Y), 3).table().error
    wait_for_cells(dashboard, expected)
    dashboard.wait_for_source("cv_r2", lambda bars: set(bars.get("trait", ())) == set(traits))
