"""Explore's own controls. None of them reads its text as markup."""

from collections.abc import Callable
from typing import Any, ClassVar

import param

from gflasso.words import counted
from gflasso_dashboard.components.theme import asset, script
from gflasso_dashboard.components.widgets import TabStrip, Widget
from gflasso_dashboard.session.calibration import has_kinship
from gflasso_dashboard.tabs.explore.selection import Selection

MAX_CHIPS = 3
CAVEATS = "Effects are shrunken · no post-selection p-values · "
CAVEATS_HINT = (
    "The penalties pull effects towards zero and towards each other. A selected marker has no "
    "p-value: the scan's are for markers taken one at a time. "
)
# Without a mixed model, and with one: in brief, and under the pointer.
RELATIVES = {
    False: (
        "relatedness inflates findings",
        "Relatives and population structure make markers predict traits that they do not cause.",
    ),
    True: (
        "a mixed model allows for relatives",
        "The Data tab shows the kinship, and the scan's inflation with and without it.",
    ),
}


class _Control(Widget):
    _stylesheets: ClassVar = [asset("widgets.css"), asset("findings.css")]


class Switch(TabStrip):
    """A card's title that is a choice between its views."""

    _stylesheets: ClassVar = _Control._stylesheets


class LociTable(_Control):
    """A search box and a table. A row is a dict of `marker`, `cells` and `hints`."""

    columns = param.List(default=[], doc="Each column's heading, style and explanation.")
    rows = param.List(default=[], doc="The loci to show.")
    caption = param.String(default="", doc="The words beside the search box.")
    current = param.Integer(default=-1, doc="The lead marker of the row to highlight.")
    query = param.String(default="", doc="The words in the search box.")

    _esm = script("scripts/loci.js")

    def __init__(self, choose: Callable[[int], None]) -> None:
        super().__init__(sizing_mode="stretch_both", styles={"min-height": "0"})
        self._choose = choose

    def _handle_msg(self, data: Any) -> None:
        if any(row["marker"] == data for row in self.rows):
            self._choose(data)


class SelectionBar(_Control):
    """The trait chooser, what is selected, and what the findings do not give."""

    traits = param.List(default=[], doc="All the traits' names.")
    chips = param.List(default=[], doc="For each part of the selection, its key and its words.")
    has_traits = param.Boolean(default=False, doc="Whether any trait is selected.")
    caveats = param.List(default=["", ""], doc="In brief, and under the pointer.")

    _esm = script("scripts/selection.js")

    def __init__(self, selection: Selection, **params: Any) -> None:
        super().__init__(**params)
        self._selection = selection
        selection.session.param.watch(self._show, ["study", "selected_marker", "selected_traits"])
        self._show()

    def _show(self, *_events: Any) -> None:
        session = self._selection.session
        study, marker, traits = session.study, session.selected_marker, session.selected_traits
        chips: list[list[Any]] = []
        if marker is not None:
            chips.append(["marker", f"marker {study.markers['marker'].iat[marker]}"])
        if len(traits) > MAX_CHIPS:
            chips.append(["traits", counted(len(traits), "trait")])
        else:
            chips += [[k, study.traits[k]] for k in traits]
        names = list(study.traits) if study else []
        brief, hint = RELATIVES[has_kinship(study)]
        caveats = [CAVEATS + brief, CAVEATS_HINT + hint]
        self.param.update(traits=names, chips=chips, has_traits=bool(traits), caveats=caveats)

    def _handle_msg(self, data: Any) -> None:
        selection, traits = self._selection, self._selection.session.selected_traits
        match data:
            case {"add": str(name)} if name in self.traits:
                if (trait := self.traits.index(name)) not in traits:
                    selection.toggle_trait(trait)
            case {"remove": "marker"}:
                selection.choose_marker(None)
            case {"remove": "traits"}:
                selection.choose_traits(())
            case {"remove": int(trait)} if trait in traits:
                selection.toggle_trait(trait)
            case "module":
                selection.choose_module(traits)
            case "clear":
                selection.clear()
