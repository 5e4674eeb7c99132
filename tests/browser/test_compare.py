import numpy as np
from playwright.sync_api import expect

from gflasso.datasets import load_example
from gflasso.evaluation.comparison import compare_models, roc
from gflasso.study import prepare


def cells(page, table, row):
    rows = page.get_by_role("table", name=table).get_by_role("row")
    return rows.filter(has=page.get_by_role("cell", name=row, exact=True)).get_by_role("cell")


def test_comparing_and_racing_on_the_papers_simulation(dashboard):
    page = dashboard.page
    page.locator("select").first.select_option("The paper's simulation")
    dashboard.wait_for_status("optimal", "λ 10,")
    dashboard.open_tab("Compare")
    study = prepare(load_example("paper"))
    expected = compare_models(study, rho=0.3)
    fits = {model: tested.fit.coef for model, tested in expected.models.items()}
    for model, coef in {**fits, "truth": study.truth}.items():
        drawn = dashboard.wait_for_source(f"compare_{model}", lambda s: np.any(s["image"]))
        np.testing.assert_allclose(drawn["image"][0], coef[:, study.trait_order].ravel(), atol=1e-5)
    area = roc(study.truth, fits["gflasso"])[2]
    words = ["GFlasso", f"{expected.error('gflasso'):#.4g}", f"{expected.r2('gflasso'):.3f}"]
    expect(cells(page, "Held-out error", "GFlasso")).to_have_text([*words, f"{area:.3f}"])
    curve = dashboard.wait_for_source("scores_2", lambda curve: curve["x"])
    assert abs(np.trapezoid(curve["y"], curve["x"]) - area) < 1e-5

    # By keyboard alone, with so much time that the race is still on when it is cancelled.
    page.get_by_role("button", name="Race", exact=True).wait_for()  # it is drawn last
    page.get_by_role("button", name="Compare", exact=True).focus()
    menu = page.get_by_label("Time limit")
    for _ in range(12):
        page.keyboard.press("Tab")
        if menu.evaluate("menu => menu.matches(':focus')"):
            break
    page.keyboard.press("End")
    expect(menu).to_have_value("60")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    first = dashboard.wait_for_source("race_lines", lambda lanes: lanes["iteration"][1])
    dashboard.wait_for_source("race_lines", lambda lanes: lanes["iteration"] != first["iteration"])
    page.keyboard.press("Enter")
    expect(cells(page, "Solver race", "SOCP").last).to_have_text("stopped")
    expect(cells(page, "Solver race", "exact").last).to_have_text("finished")
    exact, smoothed = dashboard.source("race_lines")["distance"][:2]
    assert np.isclose(exact[0], smoothed[0]) and exact[-1] < smoothed[-1] < smoothed[0]

    dashboard.set_slider("rho", 0.6)
    page.get_by_text("these results are for ρ 0.3").wait_for()
    page.get_by_text("the sliders have moved since").wait_for()
