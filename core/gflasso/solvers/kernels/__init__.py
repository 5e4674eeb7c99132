"""Compiled inner loops. All release the GIL, and none starts a thread."""

from typing import Any

import numpy as np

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

# Handed a literal 0, or a count that starts as one, numba compiles a kernel a second time.
ZERO: Any = np.int64(0)
