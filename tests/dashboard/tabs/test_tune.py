"""The Tune tab's state, without a browser."""

import gc
import weakref

import pytest

from core.parallel.dask_cluster import wait_until
from core.selection.studies import cross, study_of
from gflasso.model.settings import Settings
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.session.tuning import tuning_of
from gflasso_dashboard.tabs.tune.tab import TuneTab


def settle(session):
    wait_until(lambda: session.jobs.poll() or not session.jobs.active)


def load(session, study, lam):
    session.load(lambda *_: study, settings=Settings(lam=lam))
    settle(session)
    assert session.study is study and session.message == ""


@pytest.fixture
def tuned():
    session, (X, Y) = Session(tab="Tune"), cross()
    tab = TuneTab(session)
    load(session, study_of(X, Y[:, :3]), 15)
    tab.cv.folds.value, tab.stability.halves.value = 3, 20
    tab.cv.button.clicks += 1
    tab.stability.button.clicks += 1
    settle(session)
    assert tuning_of(session).cross_validation.fraction == 1
    assert tab.stability.caption.value.startswith("20 of 20")
    yield session, tab
    session.close()


def test_new_data_clear_the_results(tuned):
    session, tab = tuned
    load(session, study_of(*cross()), 20)
    assert tuning_of(session).cross_validation is None and tuning_of(session).stability is None
    assert not tab.cv.surface.figure.visible and not tab.stability.plot.figure.visible


def test_a_closed_page_lets_go_of_its_data(tuned):
    session, _tab = tuned
    study = weakref.ref(session.study)
    session.close()
    wait_until(lambda: gc.collect() >= 0 and study() is None)
    assert tuning_of(session).stability is None
