"""Every public function and class documents what it takes and what it gives."""

import importlib
import inspect
import re
from pathlib import Path

import pytest

CORE = Path(__file__).parents[2] / "core"
WITH_ALL = [
    ".".join(path.relative_to(CORE).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(CORE.rglob("*.py"))
    if "\n__all__ = " in path.read_text(encoding="utf-8")
]
# The manual imports these from modules that have no __all__.
IN_THE_MANUAL = {
    "gflasso.datasets.simulate": ["paper_simulation", "simulate_cross"],
    "gflasso.evaluation.comparison": ["compare_models", "roc"],
    "gflasso.evaluation.race": ["race"],
    "gflasso.export.products": ["write_all"],
    "gflasso.findings.loci": ["find_loci"],
}


def faults(thing):
    doc = inspect.getdoc(thing) or ""
    sections = dict(re.findall(r"^(\w+)\n-+\n(.*?)(?=\n\n\w+\n---|\Z)", doc, re.M | re.S))
    entries = sections.get("Parameters") or sections.get("Attributes", "")
    named = re.findall(r"\w+", " ".join(re.findall(r"^([\w*, ]+?) :", entries, re.M)))
    signature = inspect.signature(thing)
    yield from (name for name in signature.parameters if name not in named)
    returns = inspect.isfunction(thing) and signature.return_annotation is not None
    if returns and "Returns" not in sections:
        yield "Returns"
    if not doc:
        yield "a docstring"


@pytest.mark.parametrize("name", [*WITH_ALL, *IN_THE_MANUAL])
def test_docstrings_name_every_parameter_and_the_result(name):
    module = importlib.import_module(name)
    things = [getattr(module, public) for public in IN_THE_MANUAL.get(name) or module.__all__]
    lacking = [
        f"{thing.__name__} lacks {fault}"
        for thing in things
        if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception))
        for fault in faults(thing)
    ]
    assert lacking == []
