"""Workbooks: .xlsx, .xlsm, .xlsb, .xls and .ods."""

import json
import unicodedata
import zipfile
from pathlib import Path

from gflasso.io.access import isolated, limits
from gflasso.io.access.files import WORKBOOK_PARTS, File
from gflasso.io.access.reading import Reading, listed, shown
from gflasso.io.parsing.text import Row

UNREADABLE = (
    "the workbook is damaged, too large or protected by a password. Save the sheet again, as "
    ".xlsx or CSV."
)


def is_workbook(file: File) -> bool:
    return file.start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _check_size(reading: Reading, path: Path) -> None:
    size = packed = path.stat().st_size
    if reading.file.start.startswith(b"PK"):
        try:
            with zipfile.ZipFile(path) as archive:
                parts = archive.infolist()
        except (OSError, zipfile.BadZipFile, NotImplementedError, ValueError):
            raise reading.error(UNREADABLE) from None
        if not WORKBOOK_PARTS.intersection(part.filename for part in parts):
            raise reading.error("this is an archive inside another. Unpack it first.")
        size = sum(part.file_size for part in parts)
    limits.check_bytes(reading.name, size, packed)
    limits.check_count(reading.name, size, limits.MAX_WORKBOOK_BYTES, "bytes once expanded")


def sheet_rows(reading: Reading) -> list[Row]:
    """The rows of the sheet that the options name, or else of the first that holds a table."""
    rows = []
    with isolated.local_copy(reading) as path:
        _check_size(reading, path)
        with isolated.output_of(reading, "workbook", path, UNREADABLE) as output:
            for line in output:
                reading.tick()
                rows.append(json.loads(isolated.whole(line)))
    names, chosen, has_errors = rows.pop(0)
    if has_errors:
        reading.warn(
            f"{reading.name} has cells with errors such as #DIV/0!, which count as missing."
        )
    if chosen is None:
        wanted = shown(reading.options.sheet)
        raise reading.error(f"there is no sheet {wanted}. The sheets are {listed(names, 20)}.")
    if len(names) > 1 and not reading.options.sheet:
        reading.warn(
            f"{reading.name} has the sheets {listed(names, 20)}, and {shown(chosen)} was read. "
            "Choose another with the option sheet "
            f"{reading.flag('sheet', next(name for name in names if name != chosen))}."
        )
    else:
        reading.note(f"{reading.name}: the sheet {shown(chosen)} was read.")
    return [
        (number, [unicodedata.normalize("NFC", cell) for cell in cells])
        for number, cells in rows
        if any(cells)
    ]
