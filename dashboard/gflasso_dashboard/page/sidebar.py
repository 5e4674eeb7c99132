"""The sidebar: the data chooser and the model's settings."""

import panel as pn

from gflasso_dashboard.components.widgets import Slider, Text, bind
from gflasso_dashboard.page.chooser import Chooser
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.view import View, follows

RHO_HELP = "Traits with |r| above this are joined."
NOISE_FLOOR_HELP = (
    "At this lam, shuffled traits select any marker only 5% of the time. It assumes unrelated "
    "samples. Click to use it."
)


class Sidebar(View):
    def __init__(self, session: Session) -> None:
        self.sliders = {
            "rho": Slider(label="Correlation threshold", limit=1.0, help=RHO_HELP),
            "lam": Slider(
                label="Sparsity",
                log=True,
                zero=True,
                help="Higher selects fewer markers.",
                mark_label="noise floor",
                mark_help=NOISE_FLOOR_HELP,
                css_classes=["marked"],
            ),
            "gamma": Slider(
                label="Fusion",
                log=True,
                zero=True,
                help="Higher makes joined traits share effects.",
            ),
            "mu": Slider(
                label="Smoothing",
                log=True,
                start=1e-6,
                end=1.0,
                help="Prox-Grad only: higher is faster but rougher.",
            ),
        }
        for name, slider in self.sliders.items():
            slider.param.update(symbol=name, margin=(0, 0, 12, 0))
            bind(slider, session, name)
        super().__init__(session)

    @follows("session.study", "session.lam_max", "session.noise_floor")
    def _scale(self) -> None:
        session, top = self.session, self.session.lam_max
        own_graph = session.study is not None and session.study.dataset.edges is not None
        self.sliders["rho"].param.update(
            disabled=own_graph,
            help="Unused: your edge list is the graph." if own_graph else RHO_HELP,
        )
        self.sliders["lam"].param.update(start=top / 100, end=top, mark=session.noise_floor)
        self.sliders["gamma"].param.update(start=top / 1000, end=top * 3)

    def __panel__(self) -> pn.Column:
        return pn.Column(
            Chooser(self.session),
            Text("Model", kind="section", margin=(14, 0, 6, 0)),
            *self.sliders.values(),
            sizing_mode="stretch_width",
            margin=(0, 16),
        )
