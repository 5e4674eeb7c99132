import asyncio
import threading
from types import SimpleNamespace

import pytest
from bokeh.document import Document

from dashboard.polling import finish, poll_until, until_cancelled
from gflasso.errors import InputError
from gflasso_dashboard.session.jobs import Activity, Jobs, throttle


@pytest.fixture
def seen():
    return []


@pytest.fixture
def jobs(seen):
    jobs = Jobs(on_error=lambda message: seen.append(("error", message)))
    yield jobs
    jobs.close()


def test_work_runs_on_a_worker_and_callbacks_on_the_polling_thread(jobs, seen):
    jobs.run(
        "a",
        lambda job: threading.get_ident(),
        on_result=lambda worker: seen.extend([worker, threading.get_ident()]),
    )
    finish(jobs)
    assert seen[0] != threading.get_ident() == seen[1]
    assert jobs.active == {}


def test_the_newest_request_wins_and_those_between_never_start(jobs, seen):
    started, release, ran = threading.Event(), threading.Event(), []

    def stubborn(job):
        started.set()
        release.wait()
        job.publish("stale partial")
        return "stale"

    jobs.run("a", stubborn, on_result=seen.append, on_partial=seen.append)
    started.wait()
    for n in range(20):
        jobs.run("a", lambda job, n=n: ran.append(n) or n, on_result=seen.append)
    release.set()
    finish(jobs)
    assert seen == ran == [19]


@pytest.mark.parametrize("grace", [0, 60])
def test_an_undelivered_result_never_lands_after_a_newer_one(jobs, seen, grace):
    for n in range(3):
        done = threading.Event()
        jobs.run(
            "a",
            lambda job, n=n, done=done: done.set() or n,
            on_result=seen.append,
            grace=grace,
        )
        done.wait()
    finish(jobs)
    assert seen == ([0, 1, 2] if grace else [2])


def test_grace_runs_out(jobs, seen):
    started = threading.Event()
    jobs.run(
        "a", lambda job: started.set() or until_cancelled(job), on_result=seen.append, grace=0.02
    )
    started.wait()
    jobs.run("a", lambda job: "new", on_result=seen.append)
    finish(jobs)
    assert seen == ["new"]


def test_a_job_does_not_queue_behind_one_of_another_name(jobs, seen):
    jobs.run("solve", until_cancelled)
    jobs.run("layout", lambda job: "laid out", on_result=seen.append)
    finish(jobs, "layout")
    assert seen == ["laid out"]
    assert list(jobs.active) == ["solve"]


@pytest.mark.parametrize(("ending", "last"), [("stop", ["so far"]), ("discard", [])])
def test_progress_and_partial_results_arrive_until_the_job_is_ended(jobs, seen, ending, last):
    ended = threading.Event()

    def work(job):
        job.progress(0.5, "half")
        job.publish("partial")
        until_cancelled(job)
        ended.set()
        return "so far"

    jobs.run("a", work, label="Working", on_partial=seen.append, on_result=seen.append)
    poll_until(jobs, lambda: seen and jobs.active["a"] == Activity("Working", 0.5, "half"))
    getattr(jobs, ending)("a")
    ended.wait()
    finish(jobs)
    assert seen == ["partial", *last]
    assert jobs.active == {}


def fail(error):
    raise error


@pytest.mark.parametrize(
    ("work", "callback", "words"),
    [
        (lambda job: fail(InputError("Line 3 is short.")), None, "Line 3 is short."),
        (lambda job: 1 / 0, None, "ZeroDivisionError"),
        (lambda job: fail(MemoryError()), None, "ran out of memory"),
        (lambda job: 0, lambda n: 1 / n, "ZeroDivisionError"),
    ],
)
def test_an_error_becomes_a_message_and_the_next_job_runs(jobs, seen, work, callback, words):
    jobs.run("a", work, on_result=callback)
    finish(jobs)
    jobs.run("a", lambda job: "fine", on_result=seen.append)
    finish(jobs)
    assert words in seen[0][1]
    assert seen[1:] == ["fine"]


class Visit:
    """A document whose session counts how often its lock is taken."""

    def __init__(self):
        self.document, self.locked = Document(), 0
        self.document._session_context = lambda: self

    async def with_locked_document(self, callback):
        self.locked += 1
        await callback(self.document)


def test_the_document_is_locked_only_when_there_is_mail_whichever_thread_asks(jobs):
    visit, seen = Visit(), []

    async def serve():
        jobs.attach(visit.document)
        jobs.run("slow", until_cancelled)
        await asyncio.sleep(0.05)
        assert visit.locked == 0
        jobs.discard("slow")
        for name in "ab":
            await asyncio.sleep(0.02)  # the watcher falls asleep
            await asyncio.to_thread(jobs.run, name, lambda job: "done", on_result=seen.append)
            while jobs.running(name):
                await asyncio.sleep(0.01)

    asyncio.run(asyncio.wait_for(serve(), 30))
    assert seen == ["done", "done"] and 2 <= visit.locked <= 4


def test_closing_ends_the_threads_and_the_watcher(jobs):
    visit = Visit()

    async def serve():
        jobs.attach(visit.document)
        jobs.run("closing", until_cancelled)
        await asyncio.to_thread(jobs.close)
        jobs.run("closing", until_cancelled)
        poll_until(jobs, lambda: all(t.name != "gflasso-closing" for t in threading.enumerate()))
        await asyncio.wait_for(asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}), 30)

    asyncio.run(serve())
    assert visit.locked == 0


@pytest.mark.parametrize(
    ("options", "times"),
    [({}, [2, 4, 6, 8, 10, 12, 14, 16]), ({"at_once": True, "up_to": 5}, [0, 2, 6, 11, 16])],
)
def test_a_throttle_s_pauses_are_even_or_double_up_to_a_limit(monkeypatch, options, times):
    now = [0]
    clock = SimpleNamespace(monotonic=lambda: now[-1])
    monkeypatch.setattr("gflasso_dashboard.session.jobs.time", clock)
    due = throttle(2, **options)
    assert [second for second in range(17) if now.append(second) or due()] == times
