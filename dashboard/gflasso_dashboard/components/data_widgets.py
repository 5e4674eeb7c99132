"""Widgets for choosing and showing data. None of them reads its text as markup."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

import param

from gflasso.errors import InputError
from gflasso_dashboard.components.theme import asset
from gflasso_dashboard.components.widgets import Widget
from gflasso_dashboard.serving.config import format_size
from gflasso_dashboard.session import sources
from gflasso_dashboard.session.workspace import Workspace

MAX_LISTED = 2_000


def _script(name: str) -> str:
    return asset("scripts/dom.js") + asset(f"scripts/{name}.js")


class _DataWidget(Widget):
    _stylesheets: ClassVar = [asset("widgets.css"), asset("data.css")]


class Menu(_DataWidget):
    """The browser's own menu: Material's does not open from the keyboard.

    Read or watch `value`, or give `choose` to hear only the user's choices.
    """

    label = param.String(default="", doc="The control's name.")
    value = param.Parameter(default="", doc="The key that is shown: text, a number or a flag.")
    options = param.List(default=[], doc="[key, words] pairs. The key '' cannot be chosen.")
    kind = param.String(default="", doc="The style: small, or field, which shows its label.")

    _esm = _script("menu")

    def __init__(
        self,
        label: str,
        options: Mapping[Any, str] | Iterable[Any] = (),
        value: Any = "",
        choose: Callable[[Any], None] = lambda _key: None,
        **params: Any,
    ) -> None:
        if "width" in params:
            params = {"sizing_mode": None, "align": "center", **params}
        pairs = [[key, words] for key, words in dict(options).items()]
        super().__init__(label=label, options=pairs, value=value, **params)
        self._choose = choose

    def _handle_msg(self, data: Any) -> None:
        for key, _words in self.options:
            if key == data != "":
                self.value = key
                self._choose(key)
                return


class Checklist(_DataWidget):
    """Tick boxes with a search box, folded under one line."""

    label = param.String(default="", doc="The control's name.")
    value = param.List(default=[], doc="The ticked names.")
    options = param.List(default=[], doc="All the names.")

    _esm = _script("checklist")


class DataGrid(_DataWidget):
    """A table that scrolls. A cell is text, or a list of counts, drawn as a histogram."""

    label = param.String(default="", doc="The table's name.")
    columns = param.List(default=[], doc="The headings; none for a bare list.")
    rows = param.List(default=[], doc="A list of cells for each row.")
    flagged = param.List(default=[], doc="The numbers of the rows to make stand out.")
    kind = param.String(default="numbers", doc="The style: numbers or prose.")

    _esm = _script("grid")


class _FileWidget(_DataWidget):
    """Answers the page's messages, each {verb: argument}, with its method `_on_<verb>`."""

    def __init__(self, files: Workspace, **params: Any) -> None:
        super().__init__(**params)
        self._files = files

    def _handle_msg(self, data: Any) -> None:
        ((verb, argument),) = data.items()
        try:
            getattr(self, f"_on_{verb}")(argument)
        except InputError as error:
            self._send_msg({})
            self._files.fail(str(error))


class DropZone(_FileWidget):
    """Takes several files at once. The server asks for them one piece at a time."""

    _esm = _script("upload")

    def _on_offer(self, files: list[list[Any]]) -> None:
        self._files.uploads.begin([(str(name), int(size)) for name, size in files], self)
        self._send_msg({"wanted": self._files.uploads.wanted()})

    def _on_piece(self, piece: bytes) -> None:
        uploads = self._files.uploads
        paths = uploads.write(piece, self)
        self._send_msg({"wanted": uploads.wanted()})
        if paths:
            self._files.add(paths, uploads.folder)

    def _on_unreadable(self, name: str) -> None:
        self._files.uploads.abandon()
        raise InputError(f"The browser could not read {name}. If it is a folder, give its files.")


class LabFolder(_FileWidget):
    """A button that opens the lab's folder, to pick files from."""

    _esm = _script("folder")

    def __init__(self, files: Workspace, root: Any, **params: Any) -> None:
        super().__init__(files, **params)
        self._root = root

    def _on_open(self, folder: str) -> None:
        found = sources.listing(self._root, folder)
        entries = [[name, size if size is None else format_size(size)] for name, size in found]
        more = max(0, len(entries) - MAX_LISTED)
        self._send_msg({"folder": folder, "entries": entries[:MAX_LISTED], "more": more})

    def _on_use(self, names: list[str]) -> None:
        self._files.add_from_lab(names)


class FileList(_FileWidget):
    """Each file with its role, which can be corrected."""

    rows = param.List(default=[], doc="Each file's name, details, role and problem.")
    opened = param.Integer(default=-1, doc="The file whose reading options are shown.")

    _esm = _script("files")

    def _on_role(self, change: list[Any]) -> None:
        self._files.change(change[0], role=change[1])

    def _on_remove(self, index: int) -> None:
        self.opened = -1
        self._files.remove(*(entry.path for entry in self._files.entries[index : index + 1]))
