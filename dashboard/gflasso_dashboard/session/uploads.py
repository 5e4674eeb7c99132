"""One visitor's uploads, written piece by piece into a private folder."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from gflasso.errors import InputError
from gflasso_dashboard.serving.config import format_size

PIECE_BYTES = 2 << 20
MAX_FILES = 100


class Uploads:
    """Takes at most `limit` bytes at once, and holds at most twice that.

    The server names each piece that it wants, so a page cannot send more than it declared.
    """

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._root: tempfile.TemporaryDirectory[str] | None = None
        self._sender: object = None
        self._expected: list[tuple[str, int]] = []
        self._index = self._offset = 0

    @property
    def folder(self) -> Path:
        """Where whole files are. It is made when first needed, readable by its owner alone."""
        if self._root is None:
            # It is also removed if the server ends while the visitor is still here.
            self._root = tempfile.TemporaryDirectory(
                prefix="gflasso-upload-", ignore_cleanup_errors=True
            )
            Path(self._root.name, "files").mkdir()
        return Path(self._root.name, "files").resolve()

    @property
    def _arriving(self) -> Path:
        return self.folder.with_name("arriving")

    def begin(self, files: Sequence[tuple[str, int]], sender: object = None) -> None:
        """Expect files of these names and sizes from `sender` alone, or refuse them."""
        self.abandon()
        self._check(files)
        self._arriving.mkdir()
        self._expected, self._sender = list(files), sender

    def _check(self, files: Sequence[tuple[str, int]]) -> None:
        names, total = [name for name, _ in files], sum(size for _, size in files)
        for name, size in files:
            plain = name.isprintable() and name.strip(". ") and not {"/", "\\"} & set(name)
            if not plain or Path(name).name != name or len(name.encode()) > 200 or size < 0:
                raise InputError(f"The file name {name[:80]!r} cannot be used. Rename the file.")
            if names.count(name) > 1:
                raise InputError(f"Two of the files are called {name}. Rename one.")
        if total > self.limit:
            what = f"{names[0]} is" if len(names) == 1 else f"The {len(names)} files are"
            raise InputError(
                f"{what} {format_size(total)}, and this server takes {format_size(self.limit)} "
                "at once. Compress the data, or have it put in the lab's folder (--data-dir)."
            )
        held = [path.stat().st_size for path in self.folder.iterdir() if path.name not in names]
        if sum(held) + total > 2 * self.limit or len(held) + len(files) > MAX_FILES:
            raise InputError(
                f"A visitor may keep {MAX_FILES} files and {format_size(2 * self.limit)} on this "
                "server. Remove some in the Data tab."
            )

    def wanted(self) -> tuple[int, int, int] | None:
        """The next piece as (file number, start, end), or None when nothing is awaited."""
        if self._index == len(self._expected):
            return None
        size = self._expected[self._index][1]
        return self._index, self._offset, min(size, self._offset + PIECE_BYTES)

    def write(self, piece: bytes, sender: object = None) -> list[Path]:
        """Store the `wanted` piece. The last one puts the files in `folder` and returns them."""
        wanted = self.wanted()
        if wanted is None or sender is not self._sender or len(piece) != wanted[2] - wanted[1]:
            raise InputError("The upload was interrupted. Give the files again.")
        name, size = self._expected[self._index]
        try:
            with (self._arriving / name).open("ab") as file:
                file.write(piece)
        except OSError as error:
            self.abandon()
            raise InputError(f"The server could not store {name}: {error.strerror}.") from None
        self._offset += len(piece)
        if self._offset == size:
            self._index, self._offset = self._index + 1, 0
        if self.wanted():
            return []
        return [(self._arriving / name).replace(self.folder / name) for name, _ in self._expected]

    def abandon(self) -> None:
        """Forget an upload that is under way."""
        self._expected, self._index, self._offset = [], 0, 0
        if self._root is not None:
            shutil.rmtree(self._arriving, ignore_errors=True)

    def remove(self, path: Path) -> None:
        """Delete `path` if it is one of the uploads."""
        if self._root is not None and path.parent == self.folder:
            path.unlink(missing_ok=True)

    def keep_only(self, paths: Sequence[Path]) -> None:
        """Delete every other whole file."""
        if self._root is not None:
            for path in set(self.folder.iterdir()).difference(paths):
                path.unlink(missing_ok=True)

    def close(self) -> None:
        self.abandon()
        if self._root is not None:
            self._root.cleanup()
            self._root = None
