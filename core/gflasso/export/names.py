"""Users' names in formats that cannot hold every character."""

import re

from gflasso.words import shorten

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    r"""`text` with what XML forbids or hides spelt out, as in \x07, so names stay distinct."""
    return _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)


def label(text: str, length: int = 24) -> str:
    """A name for an axis."""
    return shorten(printable(text), length)
