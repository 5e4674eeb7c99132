"""The kernels' cache, on a tiny package. These fail if numba's internals change under it."""

import importlib
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.extending import is_jitted

import gflasso
from gflasso.compiled import compiled, kernel_sources

DECORATOR = f"from {compiled.__module__} import compiled\n"
FILES = {
    "__init__.py": "",
    "scale.py": "SCALE = 1\n",
    "other.py": "",
    "inner.py": DECORATOR + "from .scale import SCALE\n@compiled()\ndef g(): return 2 * SCALE\n",
    "outer.py": DECORATOR + "from tiny.inner import g\n@compiled()\ndef f(): return g() + 1\n",
}


@pytest.fixture
def package(tmp_path):
    (tmp_path / "tiny").mkdir()
    for name, text in FILES.items():
        (tmp_path / "tiny" / name).write_text(text)
    return tmp_path / "tiny"


def run(package, **variables):
    """The answer, whether it came from the cache, and what was said."""
    code = "from tiny.outer import f; print(f(), len(f.stats.cache_hits))"
    env = {**os.environ, "NUMBA_CACHE_DIR": "", **variables}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=package.parent, env=env, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return *map(int, done.stdout.split()), done.stderr.decode()


def test_a_change_to_a_called_kernel_or_a_constant_is_noticed(package):
    assert run(package) == (3, False, "")
    (package / "other.py").write_text("# No kernel depends on this.\n")
    assert run(package) == (3, True, "")
    (package / "inner.py").write_text(FILES["inner.py"].replace("2 *", "4 *"))
    assert run(package) == (5, False, "")
    (package / "scale.py").write_text("SCALE = 2\n")
    assert run(package) == (9, False, "")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not take its home from HOME")
def test_with_nowhere_to_write_it_compiles_and_says_once_how_to_keep_a_cache(package, tmp_path):
    # A file where a folder is needed stops root too.
    blocked = package / "__pycache__"
    blocked.touch()
    homeless = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    answer, cached, said = run(package, **homeless)
    assert (answer, cached) == (3, False)
    assert said.count("NUMBA_CACHE_DIR") == len(said.splitlines()) == 1
    advised = {**homeless, "NUMBA_CACHE_DIR": str(tmp_path / "kept")}
    assert [run(package, **advised) for _ in range(2)] == [(3, False, ""), (3, True, "")]


def test_a_kernel_that_the_key_would_miss_is_refused(package):
    hidden = FILES["outer.py"].replace("@compiled()", "alias = compiled()\n@alias")
    (package / "outer.py").write_text(hidden)
    with pytest.raises(AssertionError, match="Decorate f with"):
        run(package)


def test_every_kernel_of_the_library_is_in_the_key():
    names = [found.name for found in pkgutil.walk_packages(gflasso.__path__, "gflasso.")]
    modules = [importlib.import_module(name) for name in names if "__main__" not in name]
    kernels = [value for module in modules for value in vars(module).values() if is_jitted(value)]
    files = {Path(kernel.py_func.__code__.co_filename) for kernel in kernels}
    assert files and files <= kernel_sources(Path(gflasso.__path__[0]))
    assert len({kernel._cache._cache_file._version for kernel in kernels}) == 1
