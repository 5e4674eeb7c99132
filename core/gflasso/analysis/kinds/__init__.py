"""The kinds of result that an analysis can hold beside its fit.

Saving, export, the report and the dashboard's session all go through `KINDS`. A key is the field
of `Analysis` that holds the result, and its value is a module with:

- `write(out, result)`, which returns the manifest's entry, and `read(file, entry, study)`
- `TABLES`: for each file's stem, a title and `make(results, result)`, which may return None
- `describe(analysis, result)`: the report's sentences
"""

from types import ModuleType
from typing import Any

import pandas as pd

from gflasso.analysis.kinds import cross_validation, stability, threshold
from gflasso.analysis.model import Analysis
from gflasso.analysis.results import Results

KINDS: dict[str, ModuleType] = {
    "cross_validation": cross_validation,
    "stability": stability,
    "threshold": threshold,
}
TABLE_TITLES = {stem: title for kind in KINDS.values() for stem, (title, _) in kind.TABLES.items()}


def held(analysis: Analysis) -> dict[str, Any]:
    """The results that the analysis has, by kind."""
    return {name: result for name in KINDS if (result := getattr(analysis, name)) is not None}


def result_table(results: Results, stem: str) -> pd.DataFrame | None:
    """One of the `TABLE_TITLES`, or None if the analysis has nothing to put in it."""
    for name, result in held(results.analysis).items():
        if stem in KINDS[name].TABLES:
            return KINDS[name].TABLES[stem][1](results, result)
    return None


def describe(analysis: Analysis) -> list[str]:
    """What the report says of all the results."""
    return [
        line for n, result in held(analysis).items() for line in KINDS[n].describe(analysis, result)
    ]
