"""What the parts of the tabs have in common."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import param

from gflasso_dashboard.plots.base import Plot
from gflasso_dashboard.plots.chart import Chart, render
from gflasso_dashboard.session.jobs import Job
from gflasso_dashboard.session.state import SETTINGS, Session

SLIDERS = tuple(f"session.{name}" for name in SETTINGS)


def follows(*parameters: str) -> Any:
    """Call a method when its view is made, and whenever one such as "session.fit" changes."""
    return param.depends(*parameters, watch=True, on_init=True)


class View(param.Parameterized):
    """A part of the page that shows the session. A subclass calls `__init__` last.

    When the study goes, the jobs that were started by `run` are discarded, the charts of `render`
    are emptied, and `forget` and `clear` are called. The `plots` follow the theme.
    """

    tab: ClassVar[str] = ""  # the title of the tab that it is on
    plots: Sequence[Plot] = ()

    def __init__(self, session: Session) -> None:
        self.session = session
        self._job_names: set[str] = set()
        self._rendered: set[Chart] = set()
        self.forget()
        session.on_close(self.forget)
        super().__init__()

    @property
    def on_view(self) -> bool:
        return self.session.study is not None and self.session.tab == self.tab

    def forget(self) -> None:
        """Reset what is known of the study. It also runs on closing, so must not touch the page."""

    def clear(self) -> None:
        """Take the study off the page."""

    def run(self, name: str, work: Callable[[Job], Any], **options: Any) -> None:
        """`Jobs.run`, for a job that belongs to the study."""
        self._job_names.add(name)
        self.session.jobs.run(name, work, **options)

    def render(self, chart: Chart, make: Callable[..., Any] | None, *data: Any) -> None:
        """Show the HoloViews element `make(*data)` in `chart`, or nothing."""
        if make is None:
            self.session.jobs.discard(chart.name)
            chart.clear()
        else:
            self._rendered.add(chart)
            self.run(chart.name, lambda _job: render(make, *data), on_result=chart.show, grace=2.0)

    @param.depends("session.study", watch=True)
    def _unload(self) -> None:
        if self.session.study is None:
            self.forget()
            self.session.jobs.discard(*self._job_names)
            for chart in self._rendered:
                chart.clear()
            self.clear()

    @follows("session.dark")
    def _recolour(self) -> None:
        for plot in self.plots:
            plot.set_dark(self.session.dark)
