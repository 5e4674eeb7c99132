"""The fits in a saved analysis. Markers and traits are numbered as in the prepared study."""

from typing import Any

import numpy as np

from gflasso.analysis.saved.choices import entry_of
from gflasso.analysis.saved.container import NUMBER, Damaged, Reader, Record, Writer
from gflasso.solvers.result import Fit, History
from gflasso.study import Study

FIT = {"solver": str, "status": str, "objective": NUMBER, "n_iter": int, "seconds": NUMBER}
STATUSES = ("running", "optimal", "stationary", "stalled", "limit", "cancelled")


def write_history(out: Writer, name: str, history: History) -> None:
    rows = [history.iteration, history.seconds, history.objective, history.smoothed]
    out.array(name, np.array([row for row in rows if row is not None]), "<f8")


def read_history(file: Reader, name: str) -> History:
    rows = file.array(name, "<f8", None, None)
    if len(rows) not in (3, 4) or rows.size == 0 or not np.isfinite(rows).all():
        raise Damaged(f"{name} is not an objective curve")
    return History(*rows)


def write_fit(out: Writer, fit: Fit) -> dict[str, Any]:
    out.array("fit/markers.npy", fit.markers, "<i8")
    out.array("fit/effects.npy", fit.effects, "<f8")
    write_history(out, "fit/history.npy", fit.history)
    return entry_of(fit, *FIT, "gap")


def read_fit(file: Reader, entry: Record, study: Study) -> Fit:
    data, values = study.data, entry.fields(FIT)
    markers = file.indices("fit/markers.npy", data.n_markers)
    effects = np.ascontiguousarray(
        file.array("fit/effects.npy", "<f8", markers.size, data.n_traits)
    )
    if (np.diff(markers) <= 0).any() or not (np.abs(effects) < 1e100).all():
        raise Damaged("its fit has repeated markers or effects that are not numbers")
    if values["status"] not in STATUSES:
        raise Damaged("its fit has an unknown status")
    return Fit(
        **values,
        gap=entry.get("gap", NUMBER, True),
        n_markers=data.n_markers,
        markers=markers,
        effects=effects,
        history=read_history(file, "fit/history.npy"),
    )
