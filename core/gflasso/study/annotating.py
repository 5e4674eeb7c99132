"""Adding genes and gene sets to a study that is already prepared."""

from copy import copy
from dataclasses import replace
from typing import Any, TypeVar

from gflasso.errors import check_choice
from gflasso.study.pipeline import reading_notes
from gflasso.study.study import Study
from gflasso.tables import ANNOTATIONS

S = TypeVar("S", bound=Study)


def annotate(study: S, **tables: Any) -> S:
    """The same study with other annotations. Its fits, and a mixed model, stay valid.

    Parameters
    ----------
    study : a prepared or calibrated study
    **tables : `genes`, `trait_positions` or `gene_sets`, as `read_annotations` gives them; None
        takes one away

    Returns
    -------
    Study : it shares all its arrays with `study`
    """
    for role in tables:
        check_choice("an annotation", role, ANNOTATIONS)
    dataset, earlier = replace(study.dataset, **tables), reading_notes(study.dataset)
    notes = (*reading_notes(dataset), *(n for n in study.report.findings if n not in earlier))
    other = copy(study)  # unlike `replace`, this keeps what has been worked out
    vars(other).update(dataset=dataset, report=replace(study.report, findings=notes))
    if plain := getattr(study, "plain", None):
        vars(other)["plain"] = annotate(plain, **tables)
    return other
