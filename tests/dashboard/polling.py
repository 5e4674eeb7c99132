"""Stands in for the document's poller in tests without a browser."""

import time


def poll_until(jobs, condition, seconds=120):
    deadline = time.monotonic() + seconds
    while True:
        jobs.poll()
        if condition():
            return
        assert time.monotonic() < deadline, f"Still waiting, with these jobs: {jobs.active}"
        time.sleep(0.002)


def finish(jobs, *names):
    """Wait for the named jobs, or for all."""
    poll_until(jobs, lambda: not any(map(jobs.running, names or list(jobs.active))))


def until_cancelled(job):
    while not job.cancel.is_set():
        time.sleep(0.002)
