"""The library knows nothing of the interface."""

import ast
from pathlib import Path

LIBRARY = Path(__file__).parents[2] / "core" / "gflasso"
INTERFACE = {
    "bokeh",
    "gflasso_assets",
    "gflasso_dashboard",
    "holoviews",
    "panel",
    "panel_material_ui",
    "param",
    "tornado",
}


def interface_imports(node, late=False):
    """(package, whether the import is inside a function) for each import of the interface."""
    names = []
    if isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom):
        names = [node.module or ""]
    yield from ((top, late) for name in names if (top := name.split(".")[0]) in INTERFACE)
    for child in ast.iter_child_nodes(node):
        yield from interface_imports(child, late or isinstance(node, ast.FunctionDef))


def test_only_serving_and_figure_export_reach_the_dashboard_and_only_late():
    found = {
        (path.relative_to(LIBRARY).as_posix(), *entry)
        for path in LIBRARY.rglob("*.py")
        for entry in interface_imports(ast.parse(path.read_text(encoding="utf-8")))
    }
    assert found == {
        ("cli/serve.py", "gflasso_dashboard", True),
        ("export/figures.py", "gflasso_dashboard", True),
    }
