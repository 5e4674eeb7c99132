"""What a worker does to a new study before the page shows it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from gflasso.cancel import Cancel
from gflasso.model.problem import Problem
from gflasso.model.settings import Settings
from gflasso.selection import Workers, study_noise_floor
from gflasso.solvers import lam_max, warm_up
from gflasso.study import Study
from gflasso_dashboard.serving import config
from gflasso_dashboard.serving.budget import BUDGET, solver_memory
from gflasso_dashboard.session.jobs import Job

StudyJob = Callable[[Callable[[float | None, str], None], Cancel], Study]

# Below this size, sending the data to a cluster takes longer than permuting it here.
CLUSTER_PRODUCTS = 1e9
KEPT_FLOORS = 1000

_floors: WeakKeyDictionary[Study, dict[tuple[float, float, str], float]] = WeakKeyDictionary()
_compiler = threading.Thread(target=warm_up, name="gflasso-compiler", daemon=True)
_compiler_lock = threading.Lock()


@dataclass(frozen=True)
class Opened:
    study: Study
    settings: Settings
    lam_max: float
    noise_floor: float | None


def _start_compiling() -> None:
    """Compile or load the kernels in the background, once for the whole process."""
    with _compiler_lock:
        if _compiler.ident is None:
            _compiler.start()


def known_noise_floor(study: Study, settings: Settings) -> float | None:
    return _floors.get(study, {}).get((settings.gamma, settings.rho, settings.tau))


def find_noise_floor(study: Study, settings: Settings, job: Job) -> float:
    """The floor is seeded, so a study's visitors share it."""
    if (floor := known_noise_floor(study, settings)) is None:
        floor, known = _permute(study, settings, job), _floors.setdefault(study, {})
        if len(known) < KEPT_FLOORS:
            known[settings.gamma, settings.rho, settings.tau] = floor
    return floor


def _permute(study: Study, settings: Settings, job: Job) -> float:
    data = study.data
    large = data.n_samples * data.n_markers * data.n_traits > CLUSTER_PRODUCTS
    memory = solver_memory(study.problem(settings), "exact")
    workers = Workers(
        scheduler=config.current().scheduler if large else None,
        gate=lambda: BUDGET.slot(interactive=False, memory=memory, cancel=job.cancel),
    )
    return study_noise_floor(
        study,
        gamma=settings.gamma,
        rho=settings.rho,
        tau=settings.tau,
        seed=0,
        workers=workers,
        progress=lambda fraction, _message: job.progress(fraction, "shuffling the samples"),
        cancel=job.cancel,
    )


def open_study(load: StudyJob, settings: Settings | None, job: Job) -> Opened:
    """Load a study, fill its caches, and find the scale of its penalties."""
    _start_compiling()
    study = load(job.progress, job.cancel)
    while _compiler.is_alive():
        job.progress(None, "compiling the solvers, which is slow only after installing")
        job.cancel.check()
        _compiler.join(0.05)

    job.progress(None, "clustering the traits")
    with BUDGET.slot(interactive=True, cancel=job.cancel):
        _ = study.trait_order
        top = lam_max(Problem.lasso(study.data, 0.0)) or 1.0
    floor = known_noise_floor(study, settings) if settings else None
    if settings is None:
        settings = Settings(lam=top)
        job.progress(None, "finding the noise floor")
        floor = find_noise_floor(study, settings, job)
        settings = replace(settings, lam=floor)
    job.cancel.check()
    return Opened(study, settings, top, floor)
