"""Giving freed memory back to the system."""

import ctypes
import sys


def release_memory() -> None:
    """Call it between long steps. glibc keeps what threads have freed, for their own use alone."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
