"""`gflasso serve`, as it is installed, takes a real study from upload to a certified fit."""

import re
import sysconfig
from pathlib import Path

from browser.driver import GREEK


def follow_each_slider(visitor, yeast):
    visitor.upload(*(yeast / name for name in ("genotypes.csv", "traits.csv", "map.csv")))
    visitor.wait_for_status("Calibrated", "optimal")
    visitor.choose_model("As in the paper")
    visitor.wait_for_status("158 edges", "optimal")
    visitor.set_slider("lam", 16)
    visitor.wait_for_status("λ 16", "1930.224, optimal")
    for symbol, value, source, column in (
        ("rho", 0.6, "graph_edges", "r"),
        ("lam", 20, "exact", "image"),
        ("gamma", 2, "exact", "image"),
    ):
        old = visitor.source(source)[column]
        visitor.set_slider(symbol, value)
        visitor.wait_for_status(f"{GREEK[symbol]} {value}", "optimal")
        visitor.wait_for_source(source, lambda now, old=old, column=column: now[column] != old)
    visitor.page.get_by_text("μ 0.0001 ·").wait_for()
    # Only a run of over half a second is kept as an earlier curve.
    visitor.page.get_by_text(re.compile(r"Prox-Grad: .* in [\d.]+ s")).wait_for()
    visitor.set_slider("mu", 0.01)
    visitor.wait_for_source("curve_earlier", lambda runs: runs["label"] == ["μ 0.0001"])


def test_yeast_follows_all_four_sliders(start_server, new_visitor, data_dir, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    server = start_server([Path(sysconfig.get_path("scripts"), "gflasso"), "serve", "--no-browser"])
    follow_each_slider(new_visitor().open(server.url), data_dir / "yeast")
    assert "Traceback" not in server.log.read_text()
