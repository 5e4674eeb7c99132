"""Each lesson's point, as a student would find it."""

import re

import pytest
from playwright.sync_api import expect

from browser.driver import Dashboard


@pytest.fixture(scope="module")
def student(browser, server):
    """One visitor for all lessons, who arrives by the second one's address."""
    visitor = Dashboard(browser)
    visitor.page.goto(f"{server.url}?lesson=spread&other=kept")
    visitor.first_title = visitor.page.locator(".story h2").text_content()
    yield visitor
    visitor.context.close()
    assert visitor.problems == []


def open_lesson(student, title):
    student.page.get_by_role("link", name=title).press("Enter")
    student.page.get_by_role("heading", name=title).wait_for()
    expect(student.page.get_by_role("link", name=title)).to_be_focused()


def type_value(student, symbol, value):
    entry = student.page.locator(f'.lesson [aria-label="{symbol} value"]:visible')
    entry.fill(str(value))
    entry.press("Enter")


def press(student, words):
    student.page.get_by_role("button", name=words, exact=True).press("Space")


def wait_for_verdict(student, words):
    return student.page.locator(".verdict .body:visible").filter(has_text=words).text_content()


def test_each_lesson_has_its_address(student):
    assert student.first_title == "Fusion spreads through a graph"
    open_lesson(student, "Why fusion fuses")
    student.page.wait_for_url(lambda url: "lesson=fusion" in url and "other=kept" in url)
    student.page.go_back()
    student.page.get_by_role("heading", name=student.first_title).wait_for()


def test_the_two_coefficients_become_exactly_equal_or_opposite(student):
    open_lesson(student, "Why fusion fuses")
    before = student.wait_for_source("learn_fusion_solution", bool)
    assert before["x"][0] > before["y"][0] > 0
    student.page.locator(".lesson [type=range]:visible").press("End")
    after = student.wait_for_source("learn_fusion_solution", lambda now: now["x"] == now["y"])
    assert after["x"] == pytest.approx([1.1])
    press(student, "negative")
    student.wait_for_source("learn_fusion_solution", lambda now: now["x"][0] == -now["y"][0] > 1)
    top, bottom = (part.bounding_box() for part in student.page.locator("mfrac:visible > *").all())
    assert top["y"] < bottom["y"], "the formula is not typeset"


def test_fusion_crosses_the_bridge_only_while_it_is_on(student):
    open_lesson(student, "Fusion spreads through a graph")
    for act, n_groups in (
        (lambda: None, 6),
        (lambda: type_value(student, "gamma", 10), 1),
        (lambda: press(student, "CD"), 2),
    ):
        act()
        student.wait_for_source(
            "learn_spread_traits", lambda now, n=n_groups: len(set(now.get("effect", ()))) == n
        )
    wait_for_verdict(student, re.compile(r"A = B = C\s+\|\s+D = E = F"))


def test_the_right_graph_removes_mistakes_and_a_wrong_one_adds_them(student):
    def mistakes(model):
        return len(student.source(f"learn_strength_{model}_marks")["x"])

    open_lesson(student, "Borrowing strength")
    wait_for_verdict(student, "Fusion helps")
    lasso = len(student.wait_for_source("learn_strength_lasso_marks", lambda now: now["x"])["x"])
    assert mistakes("gflasso") < lasso
    press(student, "wrong")
    wait_for_verdict(student, "Fusion hurts")
    student.wait_for_source("learn_strength_gflasso_marks", lambda now: len(now["x"]) > lasso)


def test_a_smaller_mu_starts_slower_and_ends_closer(student):
    open_lesson(student, "What μ does")
    rough = student.wait_for_source("learn_smoothing_error_all", bool)
    press(student, "Step")
    student.wait_for_source("learn_smoothing_B", lambda now: len(now["x"]) == 2)
    press(student, "Play")
    student.wait_for_source("learn_smoothing_Z", lambda now: len(now["x"]) > 4)
    press(student, "Pause")
    type_value(student, "mu", 0.01)
    fine = student.wait_for_source("learn_smoothing_error_all", lambda now: now != rough)
    assert fine["y"][10] > rough["y"][10]
    assert fine["y"][-1] < rough["y"][-1] / 10
    assert all(error <= bound for error, bound in zip(fine["y"], fine["bound"], strict=True))


def test_fusion_denoises_the_chain_and_the_grid(student):
    def squares(values, truth):
        return sum((value - true) ** 2 for value, true in zip(values, truth, strict=True))

    open_lesson(student, "Chains and grids")
    type_value(student, "gamma", 0)
    student.wait_for_source(
        "learn_chain_probes", lambda now: now and now["estimate"] == now["noisy"]
    )
    type_value(student, "gamma", 0.7)
    chain = student.wait_for_source(
        "learn_chain_probes", lambda now: 0 < len(set(now.get("estimate", ()))) < 75
    )
    assert squares(chain["estimate"], chain["truth"]) < squares(chain["noisy"], chain["truth"]) / 4
    press(student, "grid")
    truth, noisy, estimate = (
        student.wait_for_source(f"learn_grid_{part}_pixels", lambda now: now["image"])["image"][0]
        for part in ("truth", "noisy", "estimate")
    )
    assert squares(estimate, truth) < squares(noisy, truth) / 3


def test_more_samples_bring_the_estimate_to_the_truth(student):
    def worst(now):
        return max(abs(y - true) for y, true in zip(now["y"], now["truth"], strict=True))

    open_lesson(student, "More data")
    assert worst(student.wait_for_source("learn_consistency_effects", bool)) > 0.3
    type_value(student, "N", 10000)
    student.wait_for_source("learn_consistency_effects", lambda now: worst(now) < 0.06)
    press(student, "like N")
    student.wait_for_source("learn_consistency_effects", lambda now: worst(now) > 0.15)


def test_families_give_the_plain_scan_false_loci_and_the_mixed_model_none(student):
    open_lesson(student, "Relatives make false loci")
    student.wait_for_source("learn_relatives_plain_false", lambda now: len(now.get("x", ())) > 10)
    assert student.wait_for_source("learn_relatives_mixed_true", bool)["y"][0] > 4.3
    assert student.source("learn_relatives_mixed_false")["x"] == []
    type_value(student, "n", 1)
    student.wait_for_source("learn_relatives_plain_false", lambda now: not now["x"])
