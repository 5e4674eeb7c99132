"""Counts and names as messages and labels give them."""

import re

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def counted(n: int, noun: str) -> str:
    """Such as "1 marker" or "2,820 markers"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def shorten(text: str, length: int) -> str:
    """Cut out the middle, since related names tend to begin alike."""
    head = length // 3
    return text if len(text) <= length else f"{text[:head]}…{text[head + 1 - length :]}"


def printable(text: str) -> str:
    r"""`text` with what XML forbids or hides spelt out, as in \x07, so names stay distinct."""
    return _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)


def label(text: str, length: int = 24) -> str:
    """A name for an axis."""
    return shorten(printable(text), length)
