"""The values of lam and gamma that the sliders and the paths cover, under each model."""

import math

from gflasso_dashboard.session.state import Session

# In z units. The margin keeps gamma below lam when either was typed outside its usual range.
LOWEST_LAM, LEAST_TOP, HIGHEST_GAMMA, MARGIN = 2.0, 8.0, 1.8, 0.9
Range = tuple[float, float]


def _calibrated(session: Session) -> bool:
    return session.study is not None and session.study.calibrated


def lam_range(session: Session) -> Range:
    top = session.lam_max
    if not _calibrated(session):
        return top / 100, top
    low = max(LOWEST_LAM, session.gamma / MARGIN)
    return low, max(top, LEAST_TOP, 2 * low)


def gamma_range(session: Session) -> Range:
    if not _calibrated(session):
        return session.lam_max / 1000, 3 * session.lam_max
    return 0.0, min(HIGHEST_GAMMA, MARGIN * session.lam)


def lam_path_range(session: Session) -> Range:
    """It ends at a round step past the slider, so that most moves need no new path."""
    top, lam = session.lam_max, session.lam
    if not _calibrated(session):
        return top / 2 ** max(2, math.ceil(math.log2(1.5 * top / max(lam, top / 300)))), top
    low, high = lam_range(session)
    # Just below the threshold noise floods in, and fits turn slow.
    return max(low, min(math.floor(lam - 0.5), high / 2)), high
