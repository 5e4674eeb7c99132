"""Checks for mistakes in a user's arrays and DataFrames that a fit would not notice."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from gflasso.errors import InputError
from gflasso.tables import MISSING_CALL


def column_names(table: Any) -> list[Any] | None:
    return list(table.columns) if hasattr(table, "columns") else None


def in_order(table: Any, names: Sequence[Any] | None) -> Any:
    """A DataFrame whose columns are `names` in any order, with them in this one."""
    given = column_names(table)
    if given is None or names is None or len(set(given)) < len(given) or set(given) != set(names):
        return table
    return table[list(names)]


def check_arrays(X: Any, **others: Any) -> None:
    """Refuse the readers' code for a missing call, and warn of rows in different orders."""
    dtypes = getattr(X, "dtypes", [getattr(X, "dtype", None)]) if hasattr(X, "shape") else []
    if any(dtype == np.int8 for dtype in np.ravel(dtypes)) and np.any(X == MISSING_CALL):
        raise InputError(
            f"X holds {MISSING_CALL}, the code for a missing call. Fill those in, or use "
            "gflasso.study.prepare, which gives each its marker's mean."
        )
    labelled = [(name, t.index) for name, t in {"X": X, **others}.items() if hasattr(t, "iloc")]
    for name, rows in labelled[1:]:
        first, order = labelled[0]
        # Only a warning, since a permutation test shuffles the traits on purpose.
        if not rows.equals(order) and set(rows) == set(order):
            warnings.warn(
                f"{first} and {name} have the same row labels in different orders, and rows are "
                f"paired by position. To pair them by label, pass {name}.loc[{first}.index].",
                stacklevel=4,
            )
