"""Calls written as letters: each distinct one is numbered, so no cell is kept as text."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gflasso.errors import InputError
from gflasso.io.access.reading import Reading, listed, shown
from gflasso.io.parsing.alleles import Pair
from gflasso.io.parsing.cells import MISSING
from gflasso.io.parsing.layout import Layout
from gflasso.io.parsing.rows import Rows
from gflasso.tables import MISSING_CALL

IUPAC = dict(zip("ACGTRYSWKM", "AA CC GG TT AG CT CG AT GT AC".split(), strict=True))  # noqa: SIM905
NO_CALL = frozenset({"00", "??", "..", "NC", "NOCALL", "---", "*"})
SEPARATED = re.compile(r"([ACGT]+|\w|[-.?+])[/|: ]([ACGT]+|\w|[-.?+])")
CALL = re.compile(rf"[A-Z]{{1,2}}|{SEPARATED.pattern}", re.IGNORECASE)
MAX_CODES = 2**16


class Vocabulary(dict[str, int]):
    """Numbers each distinct cell on first sight."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading

    def __missing__(self, cell: str) -> int:
        if len(self) == MAX_CODES:
            raise self.reading.error("the cells are too varied to be genotype calls.")
        self[cell] = len(self)
        return self[cell]

    def encode(self, rows: Iterable[Iterable[str]], width: int) -> np.ndarray:
        matrix = Rows(self.reading, width, np.uint16)
        for cells in rows:
            matrix.add(np.fromiter(map(self.__getitem__, cells), np.uint16, width))
        return matrix.matrix()


@dataclass
class Letters:
    """A table of calls, each an index into `tokens` (in upper case; "" when missing)."""

    layout: Layout
    codes: np.ndarray
    tokens: list[str]
    totals: np.ndarray

    @classmethod
    def read(
        cls, layout: Layout, rows: Iterable[list[str]] | None = None, codes: Iterable[str] = ()
    ) -> "Letters":
        """`codes` are genotypes even if they look like missing values."""
        reading = layout.table.reading
        vocabulary = Vocabulary(reading)
        matrix = vocabulary.encode(rows or layout.values(), len(layout.data))
        missing = {cell.upper() for cell in (*MISSING, *NO_CALL)}
        missing -= {code.upper() for code in (*codes, *reading.options.genotype_codes)}
        missing |= {code.upper() for code in reading.options.missing}
        tokens = ["" if cell.upper() in missing else cell.upper() for cell in vocabulary]
        totals = np.zeros(len(tokens), np.int64)
        step = max(1, 2**20 // matrix.shape[1])
        for first in range(0, len(matrix), step):
            totals += np.bincount(matrix[first : first + step].ravel(), minlength=len(tokens))
        return cls(layout, matrix, tokens, totals)

    @property
    def reading(self) -> Reading:
        return self.layout.table.reading

    def total(self, *tokens: str) -> int:
        return int(self.totals[np.isin(self.tokens, tokens)].sum())

    def refuse(self, tokens: Iterable[str], cause: str) -> InputError:
        """An error at the first place of the rarest of `tokens`."""
        token = min(sorted(tokens)[:100], key=self.total)
        row, column = divmod(
            int((self.codes == self.tokens.index(token)).argmax()), self.codes.shape[1]
        )
        return self.reading.error(
            f"{shown(token)} {cause} Correct it, or declare it with the option missing or "
            "genotype_codes.",
            self.layout.place(row, column),
        )

    def recode(self, meaning: dict[str, int], missing: Iterable[str] = ()) -> np.ndarray:
        """The dosages that `meaning` gives the tokens, as the table lies."""
        if unknown := set(self.tokens) - {"", *meaning, *missing}:
            raise self.refuse(unknown, f"is none of the genotype codes {listed(meaning)}.")
        return np.array([meaning.get(t, MISSING_CALL) for t in self.tokens], np.int8)[self.codes]

    def pairs(self) -> list[Pair]:
        """The two alleles of each token."""
        pairs: list[Pair] = []
        for token in self.tokens:
            if separated := SEPARATED.fullmatch(token):
                pair, unknown = (separated[1], separated[2]), "N-.?"
            elif token in ("", "N", "X", "0"):
                pair, unknown = ("N", "N"), "N"
            elif re.fullmatch(r"[A-Z0?-]{2}", both := IUPAC.get(token, token)):
                pair, unknown = (both[0], both[1]), "N0-?"
            else:
                raise self.refuse([token], "is not a genotype call.")
            pairs.append(None if set(pair) & set(unknown) else pair)
        return pairs
