import random
import threading
import time
from contextlib import ExitStack

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from gflasso.cancel import Cancel
from gflasso.errors import Cancelled, InputError
from gflasso.parallel.blas import limit_blas
from gflasso_dashboard.serving.budget import CROWD, Budget

FOR_EVER = 1e9


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


class Job(threading.Thread):
    """Holds a slot until it is stopped, pausing all the while if it is polite."""

    def __init__(self, budget, interactive, memory=0, polite=False):
        super().__init__(daemon=True)
        self.cancel, self.polite = Cancel(), polite
        self.claim = budget.slot(interactive=interactive, memory=memory, cancel=self.cancel)
        self.slot, self.steps, self.gave_up = None, 0, False

    def run(self):
        try:
            with self.claim as self.slot:
                while not self.cancel.is_set():
                    self.steps += 1
                    time.sleep(0.001)
                    if self.polite:
                        self.slot.pause()
        except Cancelled:
            self.gave_up = True

    def stop(self):
        self.cancel.set()
        self.join(30)
        assert not self.is_alive()


@pytest.fixture
def submit():
    """Start a job, and return when it runs or has joined the queue."""
    with ExitStack() as stack:

        def submit(budget, **options):
            before = sum(budget.load())
            job = Job(budget, **options)
            job.start()
            stack.callback(job.stop)
            until(lambda: sum(budget.load()) > before)
            return job

        yield submit


def test_batch_work_is_held_to_the_cores_in_order_of_arrival(submit):
    budget = Budget(cores=2, memory=100, max_wait=FOR_EVER)
    jobs = [submit(budget, interactive=False) for _ in range(4)]
    assert budget.load() == (2, 2)
    jobs[0].stop()
    until(lambda: jobs[2].steps)
    assert jobs[3].steps == 0


def test_a_slider_does_not_wait_for_batch_work_that_never_pauses(submit):
    budget = Budget(cores=1, memory=100, turn=FOR_EVER)
    _, queued = (submit(budget, interactive=False) for _ in range(2))
    slider = submit(budget, interactive=True)
    until(lambda: slider.steps)
    assert queued.steps == 0


def test_batch_work_gives_its_core_to_a_slider_and_resumes(submit):
    budget = Budget(cores=1, memory=100, turn=FOR_EVER, max_wait=FOR_EVER)
    batch = submit(budget, interactive=False, polite=True)
    slider = submit(budget, interactive=True)
    until(lambda: budget.load() == (1, 1))
    steps = batch.steps
    assert slider.slot.running
    slider.stop()
    until(lambda: batch.steps > steps)


def test_sliders_are_held_to_the_cores_too(submit):
    budget = Budget(cores=1, memory=100, turn=FOR_EVER)
    first, second = (submit(budget, interactive=True) for _ in range(2))
    assert budget.load() == (1, 1)
    first.stop()
    until(lambda: second.steps)


@pytest.mark.parametrize("polite", [False, True])
def test_a_slow_solve_does_not_block_other_sliders(submit, polite):
    budget = Budget(cores=1, memory=100, turn=0.02)
    slow = submit(budget, interactive=True, polite=polite)
    other = submit(budget, interactive=True)
    until(lambda: other.steps)
    assert slow.is_alive()


def test_endless_slider_work_does_not_starve_batch_work(submit):
    budget = Budget(cores=1, memory=100, turn=FOR_EVER, max_wait=0.05)
    submit(budget, interactive=True)
    batch = submit(budget, interactive=False, polite=True)
    until(lambda: batch.steps > 5)


def test_long_jobs_take_turns(submit):
    budget = Budget(cores=1, memory=100, turn=0.01, max_wait=FOR_EVER)
    jobs = [submit(budget, interactive=False, polite=True) for _ in range(3)]
    until(lambda: all(job.steps > 30 for job in jobs))
    assert budget.load() == (1, 2)


def test_waiting_and_pausing_can_be_cancelled(submit):
    budget = Budget(cores=1, memory=100, turn=FOR_EVER, max_wait=FOR_EVER)
    paused = submit(budget, interactive=False, polite=True)
    submit(budget, interactive=True)
    until(lambda: budget.load() == (1, 1))
    waiting = submit(budget, interactive=False)
    waiting.stop()
    paused.stop()
    assert waiting.gave_up and not paused.gave_up
    assert budget.load() == (1, 0)


def test_a_job_that_cannot_fit_is_refused_with_its_size():
    budget = Budget(cores=1, memory=2 * 10**9)
    with (
        pytest.raises(InputError, match=r"about 12 GB .* one job 1\.5 GB"),
        budget.slot(interactive=True, memory=12 * 10**9),
    ):
        pass
    assert budget.load() == (0, 0)


def test_large_jobs_queue_for_memory_and_leave_room_for_sliders(submit):
    budget = Budget(cores=8, memory=100)
    first = submit(budget, interactive=False, memory=60)
    large = submit(budget, interactive=False, memory=70)
    small = submit(budget, interactive=False, memory=10)
    slider = submit(budget, interactive=True, memory=25)
    until(lambda: slider.steps)
    assert large.steps == small.steps == 0
    first.stop()
    slider.stop()
    until(lambda: large.steps)
    assert small.steps == 0


def test_a_job_borrows_idle_cores_and_a_newcomer_does_not_wait_for_them(submit):
    budget = Budget(cores=3, memory=100, turn=FOR_EVER, max_wait=0)
    first = submit(budget, interactive=True, memory=10)
    until(lambda: first.steps)
    assert first.slot.borrow() == 3
    second = submit(budget, interactive=False, memory=10)
    until(lambda: second.steps)
    assert [job.slot.borrow() for job in (second, first, second)] == [1, 2, 1]
    second.stop()
    assert first.slot.borrow() == 3


def test_borrowed_cores_count_against_the_memory(submit):
    budget = Budget(cores=8, memory=100, turn=FOR_EVER, max_wait=0)
    first = submit(budget, interactive=True, memory=30)
    until(lambda: first.steps)
    assert first.slot.borrow() == 2
    second = submit(budget, interactive=False, memory=40)
    assert budget.load() == (1, 1)
    assert first.slot.borrow() == 1
    until(lambda: second.steps)


def test_a_nested_slot_shares_the_core_and_an_error_frees_it():
    budget = Budget(cores=1, memory=100)
    with pytest.raises(ZeroDivisionError), budget.slot(interactive=False) as outer:
        with budget.slot(interactive=False) as inner:
            assert inner is outer
        raise ZeroDivisionError
    assert budget.load() == (0, 0)


def test_random_jobs_all_finish_within_the_memory():
    budget = Budget(cores=2, memory=100, turn=0.002, max_wait=0.01)
    lock, held, peaks = threading.Lock(), [], []

    def visitor(seed):
        rng = random.Random(seed)
        for _ in range(15):
            size = rng.randint(0, 75)
            with budget.slot(interactive=rng.random() < 0.5, memory=size) as slot:
                with lock:
                    held.append(size)
                    peaks.append(sum(held))
                for _ in range(rng.randint(0, 3)):
                    time.sleep(0.001)
                    slot.pause()
                with lock:
                    held.remove(size)

    threads = [threading.Thread(target=visitor, args=(seed,), daemon=True) for seed in range(8)]
    for thread in threads:
        thread.start()
    until(lambda: not any(thread.is_alive() for thread in threads))
    assert len(peaks) == 8 * 15 and max(peaks) <= 100


def test_a_slot_is_one_blas_thread():
    limit_blas.cache_clear()
    with threadpool_limits(2), Budget(cores=1, memory=100).slot(interactive=True):
        assert {
            pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
        } <= {1}


def test_work_that_can_wait_is_held_back_only_by_a_crowd_of_visitors():
    budget, stopped = Budget(cores=1), Cancel()
    stopped.set()
    for _ in range(3 * CROWD):
        budget.note_move(0)
    budget.wait_out_crowd(stopped)  # one busy visitor: it does not wait, so it sees no stop
    for visitor in range(CROWD + 1):
        budget.note_move(visitor)
    with pytest.raises(Cancelled):
        budget.wait_out_crowd(stopped)
