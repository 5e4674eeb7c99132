"""What a worker does to a new study before the page shows it."""

import threading
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from gflasso.model.problem import Problem
from gflasso.model.settings import Settings
from gflasso.selection import Workers, study_noise_floor
from gflasso.solvers import lam_max, warm_up
from gflasso.study import Study
from gflasso_dashboard.serving import config
from gflasso_dashboard.serving.budget import BUDGET, solver_memory
from gflasso_dashboard.serving.cache import make_once
from gflasso_dashboard.serving.config import StudyJob
from gflasso_dashboard.session.jobs import Job

# Below this size, sending the data to a cluster takes longer than permuting it here.
CLUSTER_PRODUCTS = 1e9
KEPT_FLOORS = 1000

# The noise floor is seeded, so all visitors of a study share it. Keyed by gamma, rho and tau.
_floors: WeakKeyDictionary[Study, dict[tuple[float, float, str], float]] = WeakKeyDictionary()
_threads: dict[str, threading.Thread] = {}


@dataclass(frozen=True)
class Loaded:
    study: Study
    settings: Settings
    lam_max: float
    noise_floor: float | None


def start_compiling() -> threading.Thread:
    """Compile or load the kernels in the background, once for the whole process."""

    def start() -> threading.Thread:
        thread = threading.Thread(target=warm_up, name="gflasso-compiler", daemon=True)
        thread.start()
        return thread

    return make_once(_threads, "compiler", start, None)


def batch_workers(problem: Problem, job: Job, cluster: bool = True) -> Workers:
    """The server's cluster, or else its cores, on which anyone's slider goes first."""
    memory = solver_memory(problem)
    return Workers(
        n_jobs=BUDGET.cores,
        scheduler=config.current().scheduler if cluster else None,
        gate=lambda: BUDGET.slot(interactive=False, memory=memory, cancel=job.cancel),
    )


def find_noise_floor(study: Study, settings: Settings, job: Job) -> float:
    data, key = study.data, (settings.gamma, settings.rho, settings.tau)
    large = data.n_samples * data.n_markers * data.n_traits > CLUSTER_PRODUCTS

    def permute() -> float:
        return study_noise_floor(
            study,
            *key,
            workers=batch_workers(study.problem(settings), job, cluster=large),
            progress=lambda fraction, _message: job.progress(fraction, "shuffling the samples"),
            cancel=job.cancel,
        )

    known = _floors.setdefault(study, {})
    if len(known) >= KEPT_FLOORS:
        known.clear()
    return make_once(known, key, permute, job.cancel)


def load_study(load: StudyJob, settings: Settings | None, job: Job) -> Loaded:
    """Load a study, fill its caches, and find the scale of its penalties."""
    compiler = start_compiling()
    study = load(job.progress, job.cancel)
    while compiler.is_alive():
        job.progress(None, "compiling the solvers, which is slow only after installing")
        job.cancel.check()
        compiler.join(0.05)

    job.progress(None, "clustering the traits")
    with BUDGET.core(job.cancel, interactive=True):
        _ = study.trait_order
        top = lam_max(Problem.lasso(study.data, 0.0)) or 1.0
    if settings is None:
        job.progress(None, "finding the noise floor")
        settings = Settings(lam=find_noise_floor(study, Settings(lam=top), job))
    floor = _floors.get(study, {}).get((settings.gamma, settings.rho, settings.tau))
    job.cancel.check()
    return Loaded(study, settings, top, floor)
