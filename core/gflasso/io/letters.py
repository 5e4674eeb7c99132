"""Calls written as letters: nucleotides, pairs of alleles or the parents of a cross."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gflasso.errors import InputError
from gflasso.io.alleles import Counted, Pair, count_alleles
from gflasso.io.cells import MISSING
from gflasso.io.layout import Layout
from gflasso.io.markers import Rows
from gflasso.io.reading import Reading, counted, listed, shown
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


def _by_parents(
    letters: Letters, meaning: dict[str, int], alleles: tuple[str, str], *missing: str
) -> Counted:
    calls = letters.recode(meaning, missing)
    reading = letters.reading
    coding = ", ".join(
        f"{code} = {dosage}" for code, dosage in meaning.items() if code in letters.tokens
    )
    reading.note(
        f"{reading.name}: the calls were read as {coding}, so {alleles[1]} is the counted allele. "
        "The option genotype_codes changes that."
    )
    if left_out := [code for code in missing if code in letters.tokens]:
        partial = " (C is R/qtl's 'not AA', and D its 'not BB')" * ("C" in missing)
        reading.warn(
            f"{reading.name}: {counted(letters.total(*left_out), 'call')} of {listed(left_out)} "
            f"read as missing, since they give no allele count{partial}."
        )
    return Counted(calls, None, alleles[1], alleles[0])


def _ordered(parents: Iterable[str], totals: dict[str, int]) -> tuple[str, str]:
    """The other and the counted parent: B of A and B, 1 of 0 and 1, or else the rarer."""
    names = sorted(parents)
    if names not in (["A", "B"], ["0", "1"]):
        names.sort(key=lambda name: -totals[name])
    return names[0], names[1] if len(names) > 1 else ""


def _one_letter(letters: Letters, seen: set[str], cross: bool) -> Counted | None:
    """The dosages if the letters stand for parents, or None if they are nucleotides."""
    reading, totals = letters.reading, {token: letters.total(token) for token in seen}
    said = "parents" if cross else reading.options.letters
    known = seen - {"N", "X", "0"}
    if said == "nucleotides":
        return None
    if said == "auto" and known <= set(IUPAC) and (len(known & set("ACGT")) > 1 or len(known) > 2):
        if len(known) == 2:
            reading.warn(
                f"{reading.name} holds only the letters {listed(sorted(known))}, which were read "
                "as nucleotides. If they stand for parents, set the option letters to 'parents'."
            )
        return None
    if {"A", "B"} <= seen <= set("AHBCDUNX") or seen in ({"A", "H"}, {"H", "B"}):
        return _by_parents(
            letters, {"A": 0, "H": 1, "B": 2}, ("A", "B"), *sorted(seen - set("AHB"))
        )
    parents, unknown = seen - {"H"}, set()
    if len(parents) > 2:
        parents, unknown = parents - set("UNX"), parents & set("UNX")
    if not 1 <= len(parents) <= 2:
        stray = seen - set(IUPAC) - {"N"} if len(seen & set("ACGT")) > 2 else seen
        raise letters.refuse(
            stray or seen,
            f"fits neither nucleotides nor two parents, among {listed(sorted(seen), 12)}.",
        )
    other, chosen = _ordered(parents, totals)
    meaning = {other: 0, "H": 1} | ({chosen: 2} if chosen else {})
    return _by_parents(letters, meaning, (other, chosen or f"not {other}"), *sorted(unknown))


def interpret(letters: Letters, samples_in_rows: bool, cross: bool = False) -> Counted:
    """Samples-by-markers dosages from a table of any kind of letters."""
    reading, seen = letters.reading, set(letters.tokens) - {""}
    if not seen:
        raise reading.error("every call is missing.")
    result = None
    if codes := [code.upper() for code in reading.options.genotype_codes]:
        meaning = dict(zip(codes, (0, 1, 2) if len(codes) == 3 else (0, 2), strict=True))
        result = _by_parents(letters, meaning, (codes[0], codes[-1]))
    elif 2 * letters.total(*(t for t in seen if len(t) == 1 and t != "N")) > letters.total(
        *seen - {"N"}
    ):
        if longer := [token for token in seen if not CALL.fullmatch(token) and token != "0"]:
            raise letters.refuse(longer, "is not a genotype call.")
        singles = {token for token in seen if len(token) == 1}
        result = _one_letter(letters, singles, cross)
        if result is None:
            reading.note(
                f"{reading.name}: one-letter calls are nucleotides. A base counts twice, R, Y, S, "
                "W, K and M are heterozygous, and N is missing."
            )
    if result is None:
        pairs = letters.pairs()
        totals: dict[str, int] = {}
        for pair, total in zip(pairs, letters.totals.tolist(), strict=True):
            for allele in pair or ():
                totals[allele] = totals.get(allele, 0) + total
        foreign = {a for a in totals if not re.fullmatch(r"[ACGT]+|[DI+]|\d", a)}
        as_parents = foreign or set(totals) == {"0", "1"} or reading.options.letters == "parents"
        if not as_parents:
            return count_alleles(
                reading, letters.codes if samples_in_rows else letters.codes.T, pairs
            )
        if len(totals) != 2:
            rarest = min(sorted(foreign or totals), key=totals.__getitem__)
            odd = [
                t for t, pair in zip(letters.tokens, pairs, strict=True) if rarest in (pair or ())
            ]
            raise letters.refuse(odd, "fits neither nucleotides nor the alleles of two parents.")
        alleles = _ordered(totals, totals)
        by_token = dict(zip(letters.tokens, pairs, strict=True))
        meaning = {t: pair.count(alleles[1]) for t, pair in sorted(by_token.items()) if pair}
        result = _by_parents(letters, meaning, alleles, *sorted(seen - set(meaning)))
    return result if samples_in_rows else result._replace(calls=result.calls.T)
