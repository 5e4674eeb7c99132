"""The one way to compile a function, with a cache that notices a change to any kernel.

numba checks only a function's own file, but compiles into it the kernels that it calls and the
constants that it reads, wherever they come from.
"""

import ast
import hashlib
import logging
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit  # noqa: TID251

_DECORATED = re.compile(rb"^ *@(compiled|kernel|leaf)\b", re.MULTILINE)


def _imported(path: Path, package: Path) -> Iterator[Path]:
    """The files of `package` that the file at `path` imports."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None) or ""
            base = path.parents[level - 1] if level else package.parent
            start = base / module.replace(".", "/")
            for place in [start, *(start / name.name.replace(".", "/") for name in node.names)]:
                files = place.with_suffix(".py"), place / "__init__.py"
                yield from (f for f in files if f.is_relative_to(package) and f.is_file())


@cache
def kernel_sources(package: Path) -> frozenset[Path]:
    """Each file of `package` that holds a kernel, and the files that those import."""
    files = (path for path in package.rglob("*.py") if path.stem.isidentifier())
    kernels = [path for path in files if _DECORATED.search(path.read_bytes())]
    return frozenset(kernels).union(*(_imported(path, package) for path in kernels))


@cache
def _digest(package: Path) -> str:
    files = [Path(__file__), *sorted(kernel_sources(package))]
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in files)).hexdigest()


def _key(function: Callable[..., Any]) -> str:
    top = sys.modules[function.__module__.partition(".")[0]]
    package = Path(top.__path__[0])
    if Path(function.__globals__["__file__"]) not in kernel_sources(package):
        raise TypeError(f"Decorate {function.__name__} with @compiled, @kernel or @leaf by name.")
    return _digest(package)


@cache
def _say_once(cause: str) -> None:
    logging.getLogger(__name__).warning("gflasso compiles its solver anew at each start: %s", cause)


def _add_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    try:
        from numba.core.caching import FunctionCache

        store = FunctionCache(function)
        # numba compares the version before it unpickles an index, whose classes may have moved.
        store._cache_file._version += _key(function)
        dispatcher._cache = store
    except RuntimeError:
        _say_once("no folder can hold its cache. Set NUMBA_CACHE_DIR to a writable one to keep it.")
    except (ImportError, AttributeError):
        _say_once("it cannot use the cache of this version of numba. Upgrade gflasso.")


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """numba's `njit` with these options, cached, and releasing the GIL."""
    options |= {"nogil": True, "no_cfunc_wrapper": True}  # no kernel is called through a C pointer

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = njit(**options)(function)
        _add_cache(dispatcher, function)
        return dispatcher

    return decorate
