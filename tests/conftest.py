import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets."""
    folder = os.environ.get("GFLASSO_DATA")
    if not folder:
        pytest.skip("GFLASSO_DATA is not set, so the real data sets are not available")
    return Path(folder)
