"""Tables of allele counts or dosages."""

import numpy as np

from gflasso.io.access.reading import shown
from gflasso.io.parsing.cells import Numbers
from gflasso.io.parsing.layout import Layout
from gflasso.io.parsing.rows import Rows
from gflasso.words import counted

MISSING_DOSAGES = (-1, -9)
ROUNDING = 0.01  # imputed dosages can overshoot by this much


def read_dosages(layout: Layout) -> np.ndarray:
    """The values as they lie in the file: int8 if all are whole, or else float32."""
    reading = layout.table.reading
    numbers = Numbers(reading, layout.sample(), layout.table.kind)
    rows, ploidy = Rows(reading, len(layout.data)), reading.options.ploidy
    coded, largest = dict.fromkeys(MISSING_DOSAGES, 0), 0.0
    for cells in layout.values():
        values, words = numbers.row(cells)
        if words:
            cause = numbers.complaint(cells[words[0]])
            raise reading.error(cause, layout.place(rows.count, words[0]))
        if (values < 0).any():
            for code in coded:
                coded[code] += int((hit := values == code).sum())
                values[hit] = np.nan
        if (wrong := (values < -ROUNDING) | (values > ploidy + ROUNDING)).any():
            j = int(wrong.argmax())
            raise reading.error(
                f"{shown(cells[j])} is not a dosage from 0 to {ploidy}. Check that this is the "
                "genotype file; declare a code with the option missing or genotype_codes, or "
                "raise the option ploidy.",
                layout.place(rows.count, j),
            )
        largest = np.fmax.reduce(values, initial=largest)
        rows.add_dosages(values)
    for code, count in coded.items():
        if count:
            reading.note(f"{reading.name}: {counted(count, 'dosage')} of {code} read as missing.")
    if coded[-1] and largest <= 1:
        reading.warn(
            f"{reading.name} holds -1 and nothing above 1, and -1 was read as missing. If it is a "
            "genotype, set the option genotype_codes to -1, 0, 1 (or to -1, 1)."
        )
    return rows.matrix()
