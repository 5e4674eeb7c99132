"""Which of a heatmap's labels fit, and the room that they need."""

import math

from gflasso.plotting.axis import Axis
from gflasso.plotting.lettering import text_width

TIGHT, LOOSE = 6.3, 12  # pixels from label to label, when all are shown and when some are


def fitting(axis: Axis | None, pixels: float = 1, view: tuple[float, float] = (0, 1)) -> dict:
    """The labels in `view` that fit, from the end, so that a last row for the rest has one."""
    if axis is None:
        return {"place": [], "label": [], "detail": [], "size": []}
    (low, high), labels, places = sorted(view), axis.labels, axis.places
    pitch, shown, free = pixels * axis.step / max(high - low, 1e-9), [""] * len(labels), math.inf
    for i in reversed(range(len(labels))):
        if labels[i] and low <= places[i] <= high and i <= free:
            shown[i], free = labels[i], i - (TIGHT if pitch >= TIGHT else LOOSE) / pitch
    # Smaller letters are better than every second name missing.
    size = [f"{min(int(pitch + 1.7), 10) if pitch >= TIGHT else 10}px"] * len(labels)
    return {"place": places, "label": shown, "detail": axis.details, "size": size}


def margin(axis: Axis) -> int:
    """Pixels for the labels, and for the title beyond them."""
    return 22 + round(max(map(text_width, axis.labels), default=0))
