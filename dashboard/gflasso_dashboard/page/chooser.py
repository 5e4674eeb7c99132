"""The data chooser in the sidebar: examples, uploads and the lab's folder."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from gflasso.datasets import EXAMPLES
from gflasso.words import counted, shorten
from gflasso_dashboard.components.data_widgets import DropZone, LabFolder, Menu
from gflasso_dashboard.components.widgets import Text
from gflasso_dashboard.serving import config
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.session.workspace import workspace

SERVED = "served"


class Chooser(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._files = session, workspace(session)
        self._menu = Menu("Data set", choose=self._choose)
        self._about = Text(kind="note", margin=(6, 0, 0, 0))
        self._check = Text(kind="note", margin=(2, 0, 0, 0))
        session.param.watch(self._show, ["study", "example"])
        session.jobs.param.watch(self._settle, "active")
        self._loading = False
        self._show()

    def _choose(self, key: str) -> None:
        if key != SERVED:
            self._files.show_example(key)
        elif job := config.current().study_job:
            self._session.load(job)

    def _settle(self, *_events: Any) -> None:
        """After a load that failed or was stopped, the menu names what is still shown."""
        was, self._loading = self._loading, "load" in self._session.jobs.active
        if was and not self._loading:
            self._show()

    def _show(self, *_events: Any) -> None:
        study, name = self._session.study, self._session.example
        options = [[key, example.title] for key, example in EXAMPLES.items()]
        if config.current().study_job:
            options.insert(0, [SERVED, "The server's own data"])
        if name is None:
            own = study.dataset.genotypes.source.name if study else "Loading…"
            options.insert(0, ["", shorten(own, 40)])
        self._menu.param.update(options=options, value=name or "")
        if study is None:
            return
        sizes = (counted(study.report.counts[f"{n}s"], n) for n in ("sample", "marker", "trait"))
        lines = [", ".join(sizes)]
        if name:
            lines += filter(None, (EXAMPLES[name].description, EXAMPLES[name].citation))
        self._about.value = "\n".join(lines)
        n = len(study.report.warnings)
        self._check.value = f"⚠ {counted(n, 'warning')}: see the Data tab." if n else ""

    def __panel__(self) -> pn.Column:
        root = config.current().data_dir
        return pn.Column(
            Text("Data", kind="section", margin=(14, 0, 6, 0)),
            self._menu,
            self._about,
            self._check,
            DropZone(self._files, margin=(8, 0, 0, 0)),
            *([LabFolder(self._files, root, margin=(6, 0, 0, 0))] if root else []),
            sizing_mode="stretch_width",
            margin=0,
        )
