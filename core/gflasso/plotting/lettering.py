"""The room that a plot's small labels take, without a font at hand."""

from string import ascii_uppercase

USUAL_WIDTH = 5.6  # pixels of a letter, at the labels' size
WIDTHS = (
    dict.fromkeys(ascii_uppercase, 6.6)
    | dict.fromkeys("mwMW", 8.6)
    | dict.fromkeys(" .,:/()fijlrtI", 3.1)
)


def text_width(text: str) -> float:
    """In pixels."""
    return sum(WIDTHS.get(letter, USUAL_WIDTH) for letter in text)
