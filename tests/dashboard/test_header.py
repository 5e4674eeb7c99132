from gflasso_dashboard.app import _activity_bar
from gflasso_dashboard.session.state import Session


def test_a_solve_is_named_before_work_that_was_already_running():
    session = Session()
    bar = _activity_bar(session)
    for name, label in (("noise floor", "Finding the noise floor"), ("exact", "Solving")):
        session.jobs.run(name, lambda job: job.wait(60), label=label)
        assert bar.value == label
    session.jobs.discard("exact")
    assert bar.value == "Finding the noise floor"
    session.jobs.close()
