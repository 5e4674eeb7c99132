"""Compiled inner loops. All release the GIL, and none starts a thread."""

from typing import Any

from gflasso.compiled import compiled

# Reassociation lets sums vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}

kernel = compiled(**_OPTIONS)
# For kernels that allocate nothing: counting references to their arguments would cost more
# than a small prox does.
leaf = compiled(**_OPTIONS, _nrt=False)
