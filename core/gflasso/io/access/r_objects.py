"""The tables in an R file, as text. The worker runs this, so it imports nothing of gflasso."""

import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

LATIN_1 = 1 << 2  # a flag on R's strings
VECTORS = ("LGL", "INT", "REAL", "STR")
BLOCK = 2**20  # cells


def _resolved(item: Any) -> Any:
    return item.referenced_object if item.info.type.name == "REF" else item


def _text(item: Any) -> str:
    if item.value is None:
        return "NA"
    encoding = "latin-1" if item.info.gp & LATIN_1 else "utf-8"
    try:
        return " ".join(item.value.decode(encoding).split())
    except UnicodeError:
        return " ".join(item.value.decode("cp1252", "replace").split())


def _pairs(chain: Any) -> dict[str, Any]:
    """A list of tagged pairs, in which R keeps attributes and saved objects."""
    found = {}
    while chain is not None and chain.info.type.name == "LIST":
        if chain.tag is not None:
            found[_text(_resolved(chain.tag).value)] = _resolved(chain.value[0])
        chain = chain.value[1]
    return found


def _strings(item: Any) -> list[str]:
    return list(map(_text, item.value)) if item and item.info.type.name == "STR" else []


def _cells(item: Any, values: Any) -> np.ndarray:
    """Some `values` of a vector, as text."""
    import pandas as pd

    if item.info.type.name == "STR":
        return np.array([_text(cell) for cell in values.flat], object).reshape(values.shape)
    attributes = _pairs(item.attributes)
    codes, distinct = pd.factorize(np.ma.filled(values.astype(float, order="C"), np.nan).ravel())
    if levels := _strings(attributes.get("levels")):
        texts = [levels[int(code) - 1] for code in distinct]
    elif "Date" in _strings(attributes.get("class")):
        texts = [str(np.datetime64(int(day), "D")) for day in distinct]
    else:
        texts = [repr(value).removesuffix(".0") for value in distinct.tolist()]
    return np.array([*texts, "NA"], object)[codes].reshape(values.shape)


def _array(item: Any) -> Any:
    if item.info.type.name != "STR":
        return item.value
    return np.fromiter(item.value, object, len(item.value))


def _matrix(item: Any) -> tuple[list[str], list[str], Iterator[Any]]:
    labels, names, values = labelled_matrix(item)
    step = max(1, BLOCK // max(values.shape[1], 1))
    blocks = (_cells(item, values[i : i + step]).tolist() for i in range(0, len(values), step))
    return labels, names, (row for block in blocks for row in block)


def _frame(item: Any, attributes: dict[str, Any]) -> tuple[list[str], list[str], Iterator[Any]]:
    names, columns = [], []
    for name, column in zip(_strings(attributes.get("names")), item.value, strict=True):
        own = _pairs(column.attributes)
        if column.info.type.name not in VECTORS:
            continue
        if "dim" in own and len(own["dim"].value) == 2:  # as scale() leaves it
            _, inner, rows = _matrix(column)
            parts = list(zip(*rows, strict=True))
            inner = inner or [str(k + 1) for k in range(len(parts))]
            names += [name] if len(parts) == 1 else [f"{name}.{part}" for part in inner]
            columns += parts
        else:
            names.append(name)
            columns.append(_cells(column, _array(column)).tolist())
    given = attributes.get("row.names")
    # R writes automatic row names as NA and a count.
    numbered = given and given.info.type.name == "INT" and not np.ma.is_masked(given.value)
    labels = list(_cells(given, given.value)) if given and numbered else _strings(given)
    return labels, names, zip(*columns, strict=True)


def _tables(name: str, item: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Each table's name and content. A cross of R/qtl has None."""
    attributes, kind = _pairs(item.attributes), item.info.type.name
    classes = _strings(attributes.get("class"))
    if "cross" in classes or "cross2" in classes:
        yield name, None
    elif kind == "VEC" and "data.frame" in classes:
        yield name, _frame(item, attributes)
    elif kind in VECTORS and "dim" in attributes and len(attributes["dim"].value) == 2:
        yield name, _matrix(item)
    elif kind == "VEC" and depth < 2:
        for part, member in zip(_strings(attributes.get("names")), item.value, strict=False):
            yield from _tables(f"{name}.{part}" if name else part, member, depth + 1)


def objects_in(path: Path) -> dict[str, Any]:
    """The saved objects by name, as the parser leaves them."""
    from rdata.parser import parse_data

    content: Any = np.memmap(path, mode="r")  # the parser makes three copies of its own
    with warnings.catch_warnings(action="ignore"):
        top = parse_data(content).object
    return _pairs(top) if top.info.type.name == "LIST" else {"": top}


def labelled_matrix(item: Any) -> tuple[list[str], list[str], np.ndarray]:
    """The row names, the column names and the values."""
    attributes = _pairs(item.attributes)
    values = _array(item).reshape(tuple(attributes["dim"].value), order="F")
    sides = attributes["dimnames"].value if "dimnames" in attributes else (None, None)
    return _strings(sides[0]), _strings(sides[1]), values


def write_tables(path: Path) -> None:
    """For each table: a JSON line of its name, what it has and its number of lines, then those."""
    objects, out = objects_in(path), sys.stdout.buffer
    for name, table in (found for pair in objects.items() for found in _tables(*pair)):
        labels, names, rows = table or ([], [], iter(()))
        lines = ["\t".join([""] * bool(labels) + names)] if names else []
        lines += ["\t".join([*labels[i : i + 1], *row]) for i, row in enumerate(rows)]
        out.write(json.dumps([name, table is None, bool(names), len(lines)]).encode() + b"\n")
        out.writelines(line.encode() + b"\n" for line in lines)
