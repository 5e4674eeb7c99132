"""The results in a saved analysis. Markers and traits are numbered as in the prepared study."""

from typing import Any

import numpy as np

from gflasso.analysis.choices import entry_of
from gflasso.analysis.container import NUMBER, Damaged, Reader, Record, Writer
from gflasso.graph import TAUS
from gflasso.selection import MODELS, CrossValidation, Stability
from gflasso.settings import Settings
from gflasso.solvers.result import Fit, History
from gflasso.study import Study

FIT = {"solver": str, "status": str, "objective": NUMBER, "n_iter": int, "seconds": NUMBER}
STATUSES = ("running", "optimal", "stationary", "stalled", "limit", "cancelled")
CROSS_VALIDATION = {"model": str, "tau": str, "fraction": NUMBER}
STABILITY = {
    "lam": NUMBER, "gamma": NUMBER, "rho": NUMBER, "tau": str,
    "seed": int, "n_halves": int, "n_done": int, "n_unconverged": int,
}  # fmt: skip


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


def write_cross_validation(out: Writer, result: CrossValidation) -> dict[str, Any]:
    for name in ("rhos", "gammas", "lams", "fold_errors", "r2", "n_selected"):
        out.array(f"cross_validation/{name}.npy", getattr(result, name), "<f8")
    out.array("cross_validation/unconverged.npy", result.unconverged, "<i8")
    return entry_of(result, *CROSS_VALIDATION)


def read_cross_validation(file: Reader, entry: Record, study: Study) -> CrossValidation:
    def array(name: str, *shape: int | None, dtype: str = "<f8") -> np.ndarray:
        return file.array(f"cross_validation/{name}.npy", dtype, *shape)

    rhos, gammas, lams = (array(name, None) for name in ("rhos", "gammas", "lams"))
    cells = (rhos.size, gammas.size, lams.size)
    result = CrossValidation(
        **entry.fields(CROSS_VALIDATION),
        rhos=rhos,
        gammas=gammas,
        lams=lams,
        fold_errors=array("fold_errors", *cells, None),
        r2=array("r2", *cells, study.data.n_traits),
        n_selected=array("n_selected", *cells),
        unconverged=array("unconverged", *cells, dtype="<i8"),
    )
    grid = np.concatenate([rhos, gammas, lams])
    known = result.model in MODELS and result.tau in TAUS
    in_range = (np.isfinite(grid) & (grid >= 0)).all() and (rhos <= 1).all()
    if not (known and in_range and result.n_folds and np.isfinite(result.errors).any()):
        raise Damaged("its cross-validation has no valid grid of errors")
    return result


def write_stability(out: Writer, result: Stability) -> dict[str, Any]:
    out.array("stability/halves.npy", result.halves, "<i8")
    out.array("stability/markers.npy", result.markers, "<i8")
    return entry_of(result, *STABILITY)


def read_stability(file: Reader, entry: Record, study: Study) -> Stability:
    values, n_markers = entry.fields(STABILITY), study.data.n_markers
    Settings(**{name: values[name] for name in ("lam", "gamma", "rho", "tau")})
    halves = file.indices("stability/halves.npy", values["n_halves"])
    markers = file.indices("stability/markers.npy", n_markers, halves.size)
    repeated = len(np.unique(np.column_stack([halves, markers]), axis=0)) < halves.size
    if repeated or not max(np.unique(halves).size, 1) <= values["n_done"] <= values["n_halves"]:
        raise Damaged("its stability counts do not add up")
    return Stability(**values, n_markers=n_markers, halves=halves, markers=markers)
