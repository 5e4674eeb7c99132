"""Counts and names as messages and labels give them."""


def counted(n: int, noun: str) -> str:
    """Such as "1 marker" or "2,820 markers"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def shorten(text: str, length: int) -> str:
    """Cut out the middle, since related names tend to begin alike."""
    head = length // 3
    return text if len(text) <= length else f"{text[:head]}…{text[head + 1 - length :]}"
