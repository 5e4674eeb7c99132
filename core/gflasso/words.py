"""Counts and names as messages and labels give them."""

import re
from collections.abc import Callable, Iterable

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def counted(n: int, noun: str) -> str:
    """Such as "1 marker" or "2,820 markers"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def clipped(value: object) -> str:
    """A value from a file, short enough for a message."""
    return text if len(text := str(value)) <= 60 else text[:57] + "..."


def first_few(names: Iterable, most: int = 5, show: Callable[[object], str] = clipped) -> str:
    """The first `most` names, and how many more there are."""
    items = list(names)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(show, items[:most])) + more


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
