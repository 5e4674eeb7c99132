"""The widgets through which a visitor gives files, in the sidebar and in the Data tab."""

from typing import Any

import param

from gflasso.errors import InputError
from gflasso_dashboard.components.data_widgets import DataWidget
from gflasso_dashboard.components.theme import script
from gflasso_dashboard.serving.config import format_size
from gflasso_dashboard.session import sources
from gflasso_dashboard.session.workspace import Workspace

MAX_LISTED = 2_000


class _FileWidget(DataWidget):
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

    _esm = script("scripts/upload.js")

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

    _esm = script("scripts/folder.js")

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

    _esm = script("scripts/files.js")

    def _on_role(self, change: list[Any]) -> None:
        self._files.change(change[0], role=change[1])

    def _on_remove(self, index: int) -> None:
        self.opened = -1
        self._files.remove(*(entry.path for entry in self._files.entries[index : index + 1]))
