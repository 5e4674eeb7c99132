from urllib.parse import parse_qsl, urlsplit
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

from gflasso.analysis import open_analysis

SERVE = ["-m", "gflasso", "serve", "--no-browser"]


def download(page, button, folder):
    with page.expect_download() as arriving:
        page.get_by_role("button", name=button, exact=True).click()
    assert arriving.value.url.startswith("blob:")
    arriving.value.save_as(path := folder / arriving.value.suggested_filename)
    return path


def wait_for_query(page, **wanted):
    page.wait_for_function(
        "(wanted) => Object.entries(wanted).every("
        "([key, value]) => new URL(location).searchParams.get(key) === value)",
        arg=wanted,
    )
    return dict(parse_qsl(urlsplit(page.evaluate("location.href")).query))


def test_export_save_and_reopen_on_another_server(
    new_visitor, server, start_server, data_dir, tmp_path
):
    visitor = new_visitor().open(f"{server.url}?example=yeast&lam=16&gamma=5&rho=0.5")
    page = visitor.page
    visitor.wait_for_status("objective 1930.224")
    page.get_by_role("button", name="Export", exact=True).click()
    expect(page.locator("dialog.export pre")).to_contain_text("--example yeast --rho 0.5 --lam 16")

    loci = pd.read_csv(download(page, "Loci as CSV", tmp_path))
    assert {2, 3, 5, 8, 12} <= set(loci.chrom)
    sheets = pd.read_excel(download(page, "All tables as Excel", tmp_path), None)
    assert (len(sheets["Coefficients"]), len(sheets["Edges"])) == (84, 158)
    figure = ElementTree.parse(download(page, "Effects heatmap as SVG", tmp_path))
    assert "HAP1" in [node.text for node in figure.iterfind(".//{*}text")]
    report = download(page, "Report as HTML", tmp_path)
    saved = download(page, "Save the analysis", tmp_path)
    assert open_analysis(saved).fit.objective == pytest.approx(1930.224, abs=1e-3)

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    expect(page.locator("table.loci tr")).to_have_count(len(loci) + 1)
    assert page.evaluate("[...document.images].map((i) => i.naturalWidth > 0)") == [True] * 5
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]

    # This server has never seen the yeast data, and serves files of its own.
    frame = pd.read_csv(data_dir / "yeast" / "traits.csv", index_col=0)
    frame.iloc[:, :4].to_csv(tmp_path / "traits.csv")
    files = [
        "--genotypes",
        data_dir / "yeast" / "genotypes.csv",
        "--traits",
        tmp_path / "traits.csv",
    ]
    fresh = start_server([*SERVE, *files])
    visitor.open(f"{fresh.url}?lam=20")
    visitor.set_slider("gamma", 2.5)
    wait_for_query(page, gamma="2.5", example=None)
    page.reload()
    visitor.wait_for_status("optimal", "lam 20, gamma 2.5")

    page.get_by_role("button", name="Export", exact=True).click()
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Open an analysis").click()
    chooser.value.set_files(saved)
    visitor.wait_for_status("14 markers, 84 effects, 158 edges", "objective 1930.224, optimal")
    assert visitor.slider_value("lam") == 16


def test_the_address_follows_the_view(new_visitor, server):
    visitor = new_visitor().open(f"{server.url}?example=paper&lam=12&rho=7&lab=ours")
    page = visitor.page
    visitor.wait_for_status("rho 0.3, lam 12")
    expect(page.get_by_text("ignored: rho=7")).to_be_visible()
    before, entries = wait_for_query(page, rho="0.3", lab="ours"), page.evaluate("history.length")

    for share in (0.3, 0.6):
        visitor.grab_slider("lam", share)
        lam = f"{visitor.slider_value('lam'):g}"
        visitor.wait_for_status("optimal", f"lam {lam},")
        assert wait_for_query(page)["lam"] == before["lam"] != lam
        page.mouse.up()
        before = wait_for_query(page, lam=lam)
    assert page.evaluate("history.length") == entries
    shown = visitor.wait_for_status("optimal").split("optimal")[0]

    visitor.open_tab("Learn")
    page.get_by_role("link", name="What mu does").click()
    wait_for_query(page, tab="Learn", lesson="smoothing", lam=lam, lab="ours")
    page.reload()
    expect(page.get_by_role("tab", name="Learn")).to_have_attribute("aria-selected", "true")
    visitor.open_tab("Explore")
    visitor.wait_for_status(shown)
    wait_for_query(page, tab="Explore", lesson="smoothing")
