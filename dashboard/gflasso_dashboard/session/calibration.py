"""Calibrated studies. They are slow to make and large, so their viewers share one."""

import gc
from weakref import WeakSet, WeakValueDictionary

from gflasso.association import CalibratedStudy, calibrate
from gflasso.errors import InputError
from gflasso.study import Study
from gflasso_dashboard.serving.budget import BUDGET, kinship_memory, model_memory
from gflasso_dashboard.serving.cache import make_once
from gflasso_dashboard.serving.config import format_size
from gflasso_dashboard.session.jobs import Job

CALIBRATED, PAPER = "calibrated", "paper"
MODELS = {CALIBRATED: "Calibrated", PAPER: "As in the paper"}

# By the id of the plain study, which each keeps alive.
_in_use: WeakValueDictionary[int, CalibratedStudy] = WeakValueDictionary()
_lasting: WeakSet[Study] = WeakSet()
_kept: set[CalibratedStudy] = set()


def model_of(study: Study) -> str:
    return CALIBRATED if study.calibrated else PAPER


def has_kinship(study: Study | None) -> bool:
    """Whether a mixed model allows for relatives. Too few markers leave a study without one."""
    return isinstance(study, CalibratedStudy) and study.kinship != "none"


def plain(study: Study) -> Study:
    """The study under the paper's model."""
    return study.plain if isinstance(study, CalibratedStudy) else study


def lasting(study: Study) -> Study:
    """Have this study's calibration outlive its viewers, as the study itself does."""
    _lasting.add(study)
    return study


def _held() -> int:
    studies = (reference() for reference in _in_use.valuerefs())
    return sum(model_memory(study) for study in studies if study)


def _check_room(needed: int) -> None:
    """The models stay in memory between jobs, so together they get one budget of their own."""
    BUDGET.check(needed)
    if _held() + needed > BUDGET.memory:
        gc.collect()
    if (held := _held()) + needed > BUDGET.memory:
        raise InputError(
            f"The mixed model needs about {format_size(needed)} of memory, and those that are open "
            f"hold {format_size(held)} of this server's {format_size(BUDGET.memory)}. Try again "
            "later, or start the server with a larger --memory."
        )


def calibrated(study: Study, job: Job) -> CalibratedStudy:
    """The study under the calibrated model. Call it without holding a slot."""
    if isinstance(study, CalibratedStudy):
        return study

    def make() -> CalibratedStudy:
        _check_room(model_memory(study))
        workers = BUDGET.workers(job.cancel, kinship_memory(study))

        def report(fraction: float | None, words: str) -> None:
            job.progress(fraction, words[:1].lower() + words[1:])

        return calibrate(study, "auto", report, job.cancel, workers=workers)

    job.progress(None, "fitting the mixed model")
    made = make_once(_in_use, id(study), make, job.cancel)
    if study in _lasting:
        _kept.add(made)
    return made
