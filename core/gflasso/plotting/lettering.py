"""The room that a plot's small labels take, and where they fit beside their nodes."""

from string import ascii_uppercase

import numpy as np

LINE = 12.0  # pixels
SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
USUAL_WIDTH = 5.6  # pixels of a letter, at the labels' size
WIDTHS = (
    dict.fromkeys(ascii_uppercase, 6.6)
    | dict.fromkeys("mwMW", 8.6)
    | dict.fromkeys(" .,:/()fijlrtI", 3.1)
)


def text_width(text: str) -> float:
    """In pixels."""
    return sum(WIDTHS.get(letter, USUAL_WIDTH) for letter in text)


def place_labels(
    places: np.ndarray,
    outward: np.ndarray,
    names: dict[int, str],
    radii: np.ndarray,
    size: tuple[int, int],
) -> dict[str, list]:
    """Label the named nodes in turn, on the most `outward` side where nothing is in the way.

    Where only one other label is in the way, and that has room elsewhere, it moves.
    """
    nodes = np.fromiter(names, np.int64)
    half = np.reshape([(text_width(name) + 2, LINE - 2) for name in names.values()], (-1, 2)) / 2
    # Nodes x sides x 2. A label on a diagonal touches its node with a corner.
    gaps = (radii[nodes, None, None] + 2) * SIDES / np.linalg.norm(SIDES, axis=1, keepdims=True)
    offsets = gaps + half[:, None] * SIDES
    low, high = (places[nodes, None] + offsets + sign * half[:, None] for sign in (-1, 1))
    usable = ((low >= 0) & (high <= size)).all(axis=2)
    side = np.full(nodes.size, -1)

    def overlaps(i: int, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        return ((lows < high[i, :, None]) & (highs > low[i, :, None])).all(axis=2)

    def place(i: int, may_move: bool) -> bool:
        others = np.flatnonzero((side >= 0) & (np.arange(nodes.size) != i))
        blocked = overlaps(i, low[others, side[others]], high[others, side[others]])
        merit, before = SIDES @ (outward[nodes[i]] * (1.5, 1)), side[i]
        for own in np.lexsort((-merit, SIDES.all(axis=1), blocked.any(axis=1))):
            if usable[i, own] and blocked[own].sum() <= may_move:
                side[i] = own
                if all(place(other, False) for other in others[blocked[own]]):
                    return True
        side[i] = before
        return False

    discs = places - radii[:, None], places + radii[:, None]
    for i in range(nodes.size):
        # Its own disc is round, and the corner of that disc's box is free.
        usable[i] &= ~np.delete(overlaps(i, *discs), nodes[i], axis=1).any(axis=1)
        place(i, True)
    shown = np.flatnonzero(side >= 0)
    across, texts = SIDES[side[shown], 0], list(names.values())
    return {
        "node": nodes[shown].tolist(),
        "text": [texts[i] for i in shown],
        "dx": (gaps[shown, side[shown], 0] + across).tolist(),
        "dy": (-offsets[shown, side[shown], 1]).tolist(),
        "align": [("right", "center", "left")[x + 1] for x in across],
    }
