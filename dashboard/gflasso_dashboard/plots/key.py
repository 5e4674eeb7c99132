"""A one-line legend above a figure."""

from typing import Any

from bokeh.models.annotations import Legend


def add_key(figure: Any, items: list[Any]) -> None:
    """`items` are (words, [renderer]) pairs."""
    key = Legend(items=items, orientation="horizontal", margin=2, spacing=12)
    # The page's theme overrides a font size that is set as a property.
    key.update(padding=0, stylesheets=["* { font-size: 11px !important; }"])
    figure.add_layout(key, "above")
