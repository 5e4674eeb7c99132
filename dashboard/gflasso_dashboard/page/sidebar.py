"""The sidebar: the data chooser, the choice of model and its settings."""

from typing import Any

import panel as pn

from gflasso_dashboard.components.data_widgets import Segments
from gflasso_dashboard.components.widgets import Slider, Text, bind
from gflasso_dashboard.page.chooser import Chooser
from gflasso_dashboard.session.calibration import CALIBRATED, MODELS, PAPER, has_kinship, model_of
from gflasso_dashboard.session.ranges import gamma_range, lam_range
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.view import View, follows

DIFFERENCE = "Calibrated allows for relatives and puts λ in z units; the paper does neither."
NO_KINSHIP = "λ is in z units. These data have no mixed model for relatives: see the Data tab."
OWN_GRAPH = "Unused: your edge list is the graph."
NOISE_FLOOR_HELP = (
    "At this λ, shuffled traits select any marker only 5% of the time. It assumes unrelated "
    "samples. Click to use it."
)
# What differs between the models, for each slider.
STYLES: dict[str, dict[str, dict[str, Any]]] = {
    PAPER: {
        "rho": {"help": "Traits with |r| above this are joined."},
        "lam": {"help": "Higher selects fewer markers.", "zero": True, "mark_label": "noise floor"},
        "gamma": {"help": "Higher makes joined traits share effects.", "log": True, "zero": True},
    },
    CALIBRATED: {
        "rho": {"help": "Traits with |r| above this and chance are joined."},
        "lam": {
            "help": "The |z| at which a trait enters alone.",
            "zero": False,
            "mark_label": "threshold",
        },
        "gamma": {
            "help": "The most that a shared effect takes off λ.",
            "log": False,
            "zero": False,
        },
    },
}


class Sidebar(View):
    def __init__(self, session: Session) -> None:
        self.switch = Segments("Model", MODELS, choose=session.switch.choose)
        self.difference = Text(kind="note", margin=(5, 0, 12, 0))
        self.sliders = {
            "rho": Slider(label="Correlation threshold", limit=1.0),
            "lam": Slider(label="Sparsity", log=True, css_classes=["marked"]),
            "gamma": Slider(label="Fusion"),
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

    @follows("session.model", "session.jobs.active")
    def _show_model(self) -> None:
        session = self.session
        self.switch.param.update(busy="load" in session.jobs.active, value=session.model)

    @follows("session.study", "session.lam_max", "session.lam", "session.gamma")
    def _scale(self) -> None:
        session, study = self.session, self.session.study
        styles = STYLES[model_of(study) if study else PAPER]
        own_graph = study is not None and study.dataset.edges is not None
        self.sliders["rho"].param.update(
            disabled=own_graph, help=OWN_GRAPH if own_graph else styles["rho"]["help"]
        )
        for name, (start, end) in (("lam", lam_range(session)), ("gamma", gamma_range(session))):
            self.sliders[name].param.update(start=start, end=end, **styles[name])
        unrelated = study is not None and study.calibrated and not has_kinship(study)
        self.difference.value = NO_KINSHIP if unrelated else DIFFERENCE

    @follows("session.noise_floor", "session.threshold")
    def _mark(self) -> None:
        found = self.session.threshold
        words = found and f"The λ for {found.describe()}. Click to use it."
        self.sliders["lam"].param.update(
            mark=self.session.noise_floor, mark_help=words or NOISE_FLOOR_HELP
        )

    def __panel__(self) -> pn.Column:
        return pn.Column(
            Chooser(self.session),
            Text("Model", kind="section", margin=(14, 0, 6, 0)),
            self.switch,
            self.difference,
            *self.sliders.values(),
            sizing_mode="stretch_width",
            margin=(0, 16),
        )
