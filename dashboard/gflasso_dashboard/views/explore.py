"""The Explore tab."""

import panel as pn
from panel.viewable import Viewer

from gflasso_dashboard.state import Session


class ExploreTab(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()

    def __panel__(self) -> pn.Column:
        return pn.Column()
