"""Where studies come from. Examples and the lab's files are held once for all their viewers."""

import os
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, WeakValueDictionary

from gflasso.analysis import Origin
from gflasso.cancel import Cancel
from gflasso.datasets import load_example
from gflasso.errors import InputError
from gflasso.io import ReadOptions, read_dataset
from gflasso.study import Preparation, Study, prepare
from gflasso.tables import Dataset
from gflasso_dashboard.serving.budget import BUDGET
from gflasso_dashboard.session.state import StudyJob

Progress = Callable[[float | None, str], None]
T = TypeVar("T")

# How to read each data set again, without any path of this server.
ORIGINS: WeakKeyDictionary[Dataset, Origin] = WeakKeyDictionary()
_held: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_making: set[Hashable] = set()
_changed = threading.Condition()


def shared(key: Hashable, make: Callable[[], T], cancel: Cancel) -> T:
    """`make()`, unless its result for this key is still in use or is being made."""
    with _changed:
        while key in _making:
            cancel.check()
            _changed.wait(0.05)
        if (found := _held.get(key)) is not None:
            return found
        _making.add(key)
    try:
        made = _held[key] = make()
        return made
    finally:
        with _changed:
            _making.remove(key)
            _changed.notify_all()


@contextmanager
def _on_a_core(progress: Progress, cancel: Cancel) -> Iterator[Progress]:
    """A share of the server's cores, which is offered to others at each report of progress."""
    with BUDGET.slot(interactive=True, cancel=cancel) as slot:

        def report(fraction: float | None, message: str) -> None:
            progress(fraction, message)
            slot.pause()

        yield report


def prepared_job(dataset: Dataset, preparation: Preparation) -> StudyJob:
    """Prepare data that are already in memory."""

    def job(progress: Progress, cancel: Cancel) -> Study:
        def make() -> Study:
            with _on_a_core(progress, cancel) as report:
                return prepare(dataset, preparation, report, cancel)

        # A study keeps its data set alive, so the id is not reused while the entry exists.
        return shared(("study", id(dataset), preparation), make, cancel)

    return job


def example_job(name: str, preparation: Preparation | None = None) -> StudyJob:
    def job(progress: Progress, cancel: Cancel) -> Study:
        dataset = shared(("example", name), lambda: load_example(name, progress, cancel), cancel)
        ORIGINS[dataset] = Origin(example=name)
        return prepared_job(dataset, preparation or Preparation())(progress, cancel)

    return job


def files_job(
    files: Mapping[str, Path],
    within: Path,
    options: ReadOptions,
    preparation: Preparation,
) -> StudyJob:
    """Read `files`, by role, none of which may lead out of the folder `within`."""

    def job(progress: Progress, cancel: Cancel) -> Study:
        def read() -> Dataset:
            with _on_a_core(progress, cancel) as report:
                return read_dataset(
                    files["genotypes"],
                    files.get("traits"),
                    marker_map=files.get("map"),
                    covariates=files.get("covariates"),
                    edges=files.get("edges"),
                    options=options,
                    within=within,
                    progress=report,
                    cancel=cancel,
                )

        versions = frozenset(_versions(folder) for folder in {p.parent for p in files.values()})
        dataset = shared(("files", frozenset(files.items()), options, versions), read, cancel)
        names = {role: os.path.relpath(path, within) for role, path in files.items()}
        ORIGINS[dataset] = Origin(files=names, options=options)
        return prepared_job(dataset, preparation)(progress, cancel)

    return job


def _versions(folder: Path) -> frozenset[tuple[str, int, int, int]]:
    """Changes when any file of the folder does, since companions are read along with a file."""
    found = set()
    with suppress(OSError):
        for path in folder.iterdir():
            with suppress(OSError):
                status = path.stat()
                found.add((path.name, status.st_ino, status.st_size, status.st_mtime_ns))
    return frozenset(found)


def inside(root: Path, relative: str) -> Path:
    """`root / relative`, which must be a visible entry that stays in `root`, links followed."""
    path = root / relative
    with suppress(OSError, ValueError):
        visible = not any(part.startswith(".") for part in path.relative_to(root).parts)
        if visible and Path(os.path.realpath(path, strict=True)).is_relative_to(root):
            return path
    raise InputError(f"{relative} is not in the lab's folder.")


def listing(root: Path, relative: str) -> list[tuple[str, int | None]]:
    """The name and size of what a folder under `root` offers: folders first, with no size."""
    try:
        names = [path.name for path in inside(root, relative).iterdir()]
    except OSError as error:
        raise InputError(f"{relative or 'The folder'} cannot be read: {error.strerror}.") from None
    entries: list[tuple[str, int | None]] = []
    for name in filter(str.isprintable, names):
        with suppress(InputError, OSError):
            path = inside(root, str(Path(relative, name)))
            if path.is_dir() or path.is_file():
                entries.append((name, None if path.is_dir() else path.stat().st_size))
    return sorted(entries, key=lambda entry: (entry[1] is not None, entry[0].casefold()))
