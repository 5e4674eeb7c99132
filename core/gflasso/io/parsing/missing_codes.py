"""Numbers that probably stand for a missing value."""

import numpy as np

from gflasso.io.access.reading import Reading, listed
from gflasso.words import counted

LIKELY_CODES = (-9, -99, -999, -9999, -99999, 99, 999, 9999, 99999, -99.9, -999.9, -1)


def mask_plink_codes(reading: Reading, values: np.ndarray, names: list[str]) -> None:
    """Set PLINK's own codes to NaN: -9, and 0 for an unknown sex."""
    if count := int((values == -9).sum()):
        values[values == -9] = np.nan
        reading.note(
            f"{reading.name}: {counted(count, 'value')} of -9 read as missing, as in PLINK."
        )
    for sex in (values[:, k] for k, name in enumerate(names) if name.upper() == "SEX"):
        # A covariate file may just as well code the sexes as 0 and 1, or as 0 and 2.
        standard = reading.file.suffix in (".fam", ".psam") or np.isin((1, 2), sex).all()
        if standard and (count := int((sex == 0).sum())):
            sex[sex == 0] = np.nan
            reading.note(f"{reading.name}: a sex of 0 is unknown, in {counted(count, 'sample')}.")


def flag_codes(reading: Reading, values: np.ndarray, names: list[str], case_control: bool) -> None:
    """Warn of values such as -999 that lie far outside the rest of their variable."""
    for code in LIKELY_CODES:
        flagged, count = [], 0
        for k in np.flatnonzero((values == code).any(axis=0)):
            column = values[:, k]
            rest = column[~np.isnan(column) & ~np.isin(column, LIKELY_CODES)]
            low, high = (rest.min(), rest.max()) if rest.size else (0, 0)
            apart = max(low - code, code - high) > high - low
            if code == -1:  # too ordinary a value to flag, unless all others are well above 0
                apart = apart and low > 0 and np.unique(rest).size > 5
            if apart or (code < -1 and low >= 0) or code <= -999 < low:
                flagged.append(names[k])
                count += int((column == code).sum())
        if flagged:
            reading.warn(
                f"{reading.name}: {code} looks like a code for a missing value "
                f"({counted(count, 'cell')}, in {listed(flagged)}), but was read as a number. "
                f"If it is one, declare it with the option missing {reading.flag('missing', code)}."
            )
    if case_control:
        coded = (np.isin(values, (0, 1, 2)) | np.isnan(values)).all(axis=0)
        coded &= (values == 0).any(axis=0) & (values == 2).any(axis=0)
        if coded.any():
            reading.warn(
                f"{reading.name}: only 0, 1 and 2 occur in {listed(np.array(names)[coded])}. "
                "PLINK takes 0 for missing in a case/control trait; if that is meant, "
                f"declare 0 with the option missing, for this file {reading.flag('missing', 0)}."
            )
