"""The Data tab's controls: the files with their reading options, and the preparation."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from gflasso.errors import InputError
from gflasso.io import CHOICES, ReadOptions
from gflasso.io.access import limits
from gflasso.study import Preparation
from gflasso_dashboard.components.data_widgets import Checklist, Menu
from gflasso_dashboard.components.widgets import ErrorText, Text, card
from gflasso_dashboard.serving.config import format_size
from gflasso_dashboard.session.state import Session
from gflasso_dashboard.tabs.files import DropZone, FileList
from gflasso_dashboard.tabs.view import View, follows

WIDE: dict[str, Any] = {"margin": (6, 0), "sizing_mode": "stretch_width"}
# Material's boxes differ in height, and its steppers ignore a change of theme.
EVEN = {
    "&.MuiInputBase-root, & .MuiInputBase-root": {"height": 36},
    "& .MuiIconButton-root": {"color": "var(--muted)"},
}
FIELD = {"size": "small", "sx": EVEN, **WIDE}
# The readers' messages speak of these options by name, so the labels are the names.
GENERAL = ("missing", "orientation", "header", "id_column", "delimiter", "decimal", "encoding")
FOR_ROLE = {
    "genotypes": ("format", "vcf_field", "letters", "genotype_codes", "ploidy", "allele_columns"),
    "traits": ("text_columns", "replicates", "split_by"),
    "covariates": ("text_columns", "replicates"),
}
HINTS = {
    "missing": "-999, ND",
    "genotype_codes": "A, H, B",
    "text_columns": "batch, plate",
    "split_by": "year",
}
SCALES = {"standard": "Unit variance", "raw": "Own units", "rank": "Rank-normal"}


def _pairs(*widgets: Any) -> list[pn.Row]:
    rows = (widgets[i : i + 2] for i in range(0, len(widgets), 2))
    return [pn.Row(*row, sizing_mode="stretch_width", styles={"gap": "10px"}) for row in rows]


def _button(label: str, action: Any) -> pmui.Button:
    return pmui.Button(label=label, size="small", margin=(6, 0, 8, 0), on_click=action)


def _option_field(name: str, value: Any) -> Any:
    if name in CHOICES:
        return Menu(name, {key: key for key in CHOICES[name]}, value, kind="field", **WIDE)
    if isinstance(value, int):
        return pmui.IntInput(label=name, value=value, **FIELD)
    text = ", ".join(value) if isinstance(value, tuple) else value
    return pmui.TextInput(label=name, value=text, placeholder=HINTS.get(name, ""), **FIELD)


class FilesCard(View):
    def __init__(self, session: Session) -> None:
        self._files = files = session.workspace
        self._list = FileList(files)
        self._options = pn.Column(sizing_mode="stretch_width")
        self._problem = ErrorText(margin=(4, 0))
        self._load = _button("Load these files", lambda _event: files.load())
        self._layout: list[tuple[Any, str]] = []
        super().__init__(session)

    @follows("_files.entries", "_files.problem")
    def _show(self) -> None:
        entries = self._files.entries
        self._list.rows = [
            {
                "name": entry.path.name,
                "details": ", ".join(filter(None, (entry.format, format_size(entry.size)))),
                "role": entry.role,
                "problem": entry.problem,
            }
            for entry in entries
        ]
        self._problem.value = self._files.problem
        self._load.visible = bool(entries)
        if (layout := [(entry.path, entry.role) for entry in entries]) != self._layout:
            self._layout, self._list.opened = layout, -1

    @follows("_list.opened")
    def _show_options(self) -> None:
        index = self._list.opened
        if not 0 <= index < len(self._files.entries):
            self._options.clear()
            return
        entry = self._files.entries[index]
        current = ReadOptions(**entry.options)
        names = (*GENERAL, "sheet", *FOR_ROLE.get(entry.role, ()))
        fields = {name: _option_field(name, getattr(current, name)) for name in names}

        def store(_event: Any) -> None:
            values = {name: field.value for name, field in fields.items()}
            values |= {
                n: tuple(filter(str.strip, values[n].split(","))) for n in HINTS if n in names
            }
            try:
                self._files.change(index, options=values)
            except InputError as error:
                self._files.fail(str(error))

        for field in fields.values():
            field.param.watch(store, "value")
        title = Text(f"Reading options for {entry.path.name}", kind="caption", margin=(8, 0, 2, 0))
        self._options[:] = [title, *_pairs(*fields.values())]

    def __panel__(self) -> pn.Column:
        stated = (
            f"Up to {format_size(self._files.uploads.limit)} at once, with "
            f"{limits.MAX_SAMPLES:,} samples and {limits.MAX_MARKERS:,} markers at most. "
            "Uploads are private, and are deleted when you leave."
        )
        return card(
            "Files",
            DropZone(self._files, margin=(8, 0, 4, 0)),
            Text(stated, kind="note", margin=(0, 0, 4, 0)),
            self._list,
            self._options,
            self._problem,
            self._load,
            sizing_mode="stretch_width",
        )


class PreparationCard(View):
    def __init__(self, session: Session) -> None:
        share: dict[str, Any] = {"start": 0, "end": 1, "step": 0.01, **FIELD}
        self._fields: dict[str, Any] = {
            "scale": Menu("Trait scale", SCALES, "standard", kind="field", **WIDE),
            "n_pcs": pmui.IntInput(label="Genotype components", start=0, **FIELD),
            "max_marker_missing": pmui.FloatInput(label="Max missing per marker", **share),
            "max_sample_missing": pmui.FloatInput(label="Max missing per sample", **share),
            "min_maf": pmui.FloatInput(label="Min allele frequency (MAF)", **share),
            "regions": pmui.TextInput(label="Regions", placeholder="2 5:1000-9000", **FIELD),
            "traits": Checklist(label="Traits to fit", **WIDE),
            "covariates": Checklist(label="Covariates to use", **WIDE),
        }
        self._adjust = pmui.Checkbox(label="Adjust for the covariates", size="small", margin=0)
        self._apply = _button("Apply", self._prepare)
        super().__init__(session)

    @follows("session.study")
    def _show(self) -> None:
        study = self.session.study
        self._apply.disabled = study is None
        if study is None:
            return
        options, tables = study.preparation, study.dataset
        for name, field in self._fields.items():
            value = getattr(options, name)
            if name in ("traits", "covariates"):
                table = getattr(tables, name)
                names = [str(column) for column in table.all_columns] if table else []
                field.param.update(options=names, value=list(value or ()), visible=bool(names))
            else:
                field.value = " ".join(value) if name == "regions" else value
        self._adjust.param.update(value=options.covariates != (), visible=bool(tables.covariates))

    def _prepare(self, _event: Any) -> None:
        values = {name: field.value for name, field in self._fields.items()}
        values = {name: value for name, value in values.items() if value not in (None, [])}
        values["regions"] = [region.strip(",;") for region in values["regions"].split()]
        if not self._adjust.value:
            values["covariates"] = ()
        try:
            self.session.workspace.prepare_again(Preparation(**values))
        except InputError as error:
            self.session.report(str(error))

    def __panel__(self) -> pn.Column:
        *numbers, traits, covariates = self._fields.values()
        return card(
            "Preparation",
            pn.Spacer(height=6),
            *_pairs(*numbers),
            traits,
            covariates,
            self._adjust,
            self._apply,
            sizing_mode="stretch_width",
        )
