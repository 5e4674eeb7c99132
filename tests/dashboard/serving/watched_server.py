"""`gflasso`, which on SIGUSR1 writes what it still holds to the file named by CENSUS.

What was there before the first visit is frozen by the server, and so is not counted.
"""

import gc
import json
import os
import signal
import sys
import threading
import time
from collections import Counter
from pathlib import Path

import numpy as np

from gflasso.cli import main
from gflasso_dashboard.plots.chart import holoviews

KINDS = {"Session", "Study", "Dataset", "Problem", "Fit", "Picture", "CrossValidation"}
SERVERS_OWN = ("MainThread", "asyncio_", "bokeh-")  # threads that outlive every visit
cancels = {}  # of the jobs that any census saw, by label


def census(*_):
    from gflasso_dashboard.serving.budget import BUDGET
    from gflasso_dashboard.session.jobs import Job
    from gflasso_dashboard.session.smoothing import _runs

    for shared in list(_runs.values()):  # kept on purpose, for as long as their study lives
        shared.finished.clear()
    gc.collect()
    # A tuple that another thread is still filling cannot grow while it has a second reference.
    sys.setswitchinterval(60)
    time.sleep(0.1)  # threads that already wait for the GIL would still cut in at the old interval
    objects = gc.get_objects()
    held = Counter(type(each).__name__ for each in objects if type(each).__name__ in KINDS)
    # The collector does not list arrays, nor the dictionaries that hold nothing but arrays.
    near = gc.get_referents(*objects)
    near += gc.get_referents(*(each for each in near if type(each) in (dict, tuple)))
    arrays = {id(each): each.nbytes for each in near if issubclass(type(each), np.ndarray)}
    cancels.update({each.label: each.cancel for each in objects if type(each) is Job})
    del objects, near
    sys.setswitchinterval(0.005)
    report = {
        "stopped": {label: cancel.is_set() for label, cancel in cancels.items()},
        "held": held,
        "array_bytes": sum(arrays.values()),
        "threads": [t.name for t in threading.enumerate() if not t.name.startswith(SERVERS_OWN)],
        "slots": sum(BUDGET.load()),
    }
    path = Path(os.environ["CENSUS"])
    path.with_suffix(".draft").write_text(json.dumps(report))
    path.with_suffix(".draft").replace(path)


if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, census)
    holoviews()  # otherwise its own arrays would be counted as a visitor's
    main()
