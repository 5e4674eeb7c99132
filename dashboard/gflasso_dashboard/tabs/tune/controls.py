"""The controls that cross-validation and stability selection share."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as pmui

from gflasso.selection import family_groups
from gflasso.study import Study
from gflasso_dashboard.session.state import Session

BESIDE_BUTTON: dict[str, Any] = {"width": 150, "margin": (4, 12, 4, 0)}


def run_button(session: Session, job: str, label: str, start: Callable[[], None]) -> pmui.Button:
    """Calls `start`, and becomes the job's Cancel button while it runs."""
    button = pmui.Button(label=label, size="small", width=124, margin=(4, 12, 4, 0), align="center")

    def refresh(*_events: Any) -> None:
        running = job in session.jobs.active
        button.param.update(
            label="Cancel" if running else label,
            variant="outlined" if running else "contained",
            disabled=session.study is None,
        )

    button.on_click(lambda _event: session.jobs.stop(job) if session.jobs.running(job) else start())
    session.jobs.param.watch(refresh, "active")
    session.param.watch(refresh, "study")
    refresh()
    return button


def _has_families(study: Study | None) -> bool:
    if study is None or study.dataset.genotypes.samples.families is None:
        return False
    return 1 < len(set(family_groups(study))) < study.data.n_samples


class FamilySwitch:
    """A tick box that is shown when the genotype file groups its samples into families."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.box = pmui.Checkbox(
            label="Keep families together", value=True, size="small", margin=0, align="center"
        )
        session.param.watch(self._refresh, "study")
        self._refresh()

    def _refresh(self, *_events: Any) -> None:
        self.box.visible = _has_families(self._session.study)

    def groups(self) -> Any:
        return family_groups(self._session.study) if self.box.visible and self.box.value else None
