"""Compiled inner loops. All release the GIL, and none starts a thread."""

from typing import Any

from numba import njit

# Reassociation lets sums vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}

kernel = njit(**_OPTIONS)
# For kernels that allocate nothing: counting references to their arguments would cost more
# than a small prox does.
leaf = njit(**{**_OPTIONS, "_nrt": False})
