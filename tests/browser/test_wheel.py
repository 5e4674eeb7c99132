"""The built wheel, installed away from the checkout, serves a fitted page."""

import importlib.util
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from gflasso.solvers import warm_up
from serving.lab import ROOT


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def lend_compiled_kernels(installed):
    """Spare the installed copy its first compilation. Numba goes by a source's time and size."""
    warm_up()
    checkout = ROOT / "core"
    for cached in checkout.rglob("__pycache__/*.nb[ic]"):
        source = cached.parents[1] / f"{cached.name.partition('.')[0]}.py"
        if source.exists():
            shutil.copystat(source, installed / source.relative_to(checkout))
            shutil.copy(cached, installed / cached.relative_to(checkout))


def test_the_wheel_serves_a_fitted_page(chromium, start_server, new_visitor, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    offline = ["--no-isolation"] if importlib.util.find_spec("hatchling") else []
    run(sys.executable, "-m", "build", "--wheel", *offline, "--outdir", "dist", ROOT)
    (wheel,) = Path("dist").glob("*.whl")

    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    python = Path(paths["scripts"], "python")
    run(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel
    )
    # A folder named in a .pth file lends its packages, but not its own .pth files, and so
    # not the editable gflasso.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    for package in ("gflasso", "gflasso_dashboard", "gflasso_assets"):
        where = f"import importlib.util as u; print(u.find_spec('{package}').origin)"
        assert Path(run(python, "-c", where).strip()).is_relative_to(home)

    lend_compiled_kernels(Path(paths["purelib"]))
    monkeypatch.setattr(sys, "executable", str(python))
    server = start_server([Path(paths["scripts"], "gflasso"), "serve", "--no-browser"])
    visitor = new_visitor().open(server.url)
    assert " 0 edges" not in visitor.wait_for_status("optimal")
    visitor.set_slider("rho", 1)
    visitor.wait_for_status(" 0 edges", "optimal")
