"""R/qtl2 bundles: a YAML or JSON control file and the tables that it names."""

import json
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from gflasso.errors import InputError
from gflasso.io.access.files import File
from gflasso.io.access.reading import Reading, listed, shown
from gflasso.io.formats import marker_map
from gflasso.io.formats.sample_table import Unoriented
from gflasso.io.parsing import text
from gflasso.io.parsing.alleles import Counted
from gflasso.io.parsing.layout import Layout
from gflasso.io.parsing.letters import Letters
from gflasso.io.parsing.table import Table
from gflasso.tables import MISSING_CALL, Genotypes, Samples, SampleTable
from gflasso.words import counted

SUFFIXES = (".yaml", ".yml", ".json")
FILE_KEYS = ("geno", "pheno", "covar", "gmap", "pmap", "phenocovar", "founder_geno")
MAX_CONTROL_CHARS = 2**20
# The allele count for each genotype number. Other crosses have 1, 2 and 3 for AA, AB and BB.
COUNTS = {"bc": (0, 1), "haploid": (0, 1), "riself": (0, 2), "risib": (0, 2), "dh": (0, 2)}


class Bundle:
    def __init__(self, reading: Reading) -> None:
        import yaml

        self.reading, content = reading, ""
        for _, line in text.lines(reading):
            content += line
            if len(content) > MAX_CONTROL_CHARS:
                raise reading.error("this is too long for an R/qtl2 control file.")
        try:
            # Everything stays text: YAML would turn codes such as N and 01 into other things.
            self.control: dict[str, Any] = (
                json.loads(content, parse_int=str, parse_float=str)
                if content.lstrip().startswith("{")
                else yaml.load(content, yaml.BaseLoader)
            )
        except (yaml.YAMLError, ValueError, RecursionError) as error:
            mark = getattr(error, "problem_mark", None)
            number = mark.line + 1 if mark else getattr(error, "lineno", 1)
            raise reading.error("this is not valid YAML or JSON.", f"line {number}") from None
        if not isinstance(self.control, dict) or not self.items("geno"):
            raise reading.error("an R/qtl2 control file names its genotypes under 'geno'.")

    def items(self, name: str) -> list[str]:
        value = self.control.get(name) or []
        values = value if isinstance(value, list) else [value]
        if not all(isinstance(item, str | bool) for item in values):
            raise self.reading.error(f"{shown(name)} must be a value or a list of values.")
        return list(dict.fromkeys(map(str, values)))

    def file_names(self) -> set[str]:
        return {PurePosixPath(name).name for kind in FILE_KEYS for name in self.items(kind)}

    def _tables(self, kind: str) -> list[Table]:
        tables = []
        for name in self.items(kind):
            file = self.reading.file.named(name)
            if file is None:
                raise self.reading.error(
                    f"the {kind} file {shown(name)} is missing. Put it in the same folder or "
                    "archive, or upload the files together."
                )
            missing = (*self.reading.options.missing, *self.items("na.strings"))
            member = self.reading.of(file, missing=missing)
            # The control file says what a map is, so its reader's notes add nothing.
            tables.append(Table.open(replace(member, notes=[]) if "map" in kind else member))
        return tables

    def _layouts(self, kind: str) -> list[Layout]:
        turned = "".join(self.items(f"{kind}_transposed")).lower() in ("true", "yes")
        side = "columns" if turned else "rows"
        return [Layout(t, t.head[0], 0, orientation=side) for t in self._tables(kind)]

    def _coding(self) -> tuple[dict[str, int], list[str], list[str]]:
        """The dosage of each code, the codes that give none, and the two alleles."""
        codes = self.control.get("genotypes") or {str(k): str(k) for k in range(1, 6)}
        if not isinstance(codes, dict) or not all(
            isinstance(v, str) and v.isdecimal() for v in codes.values()
        ):
            raise self.reading.error("'genotypes' must give a number for each code.")
        counts = COUNTS.get("".join(self.items("crosstype")), (0, 1, 2))
        if "3" in codes.values() and self.control.get("genotypes"):
            counts = (0, 1, 2)
        by_number = {str(number): count for number, count in enumerate(counts, 1)}
        meaning = {code.upper(): by_number[n] for code, n in codes.items() if n in by_number}
        if not meaning:
            raise self.reading.error("'genotypes' must number the codes 1, 2 and 3.")
        alleles = self.items("alleles") or ["A", "B"]
        if len(alleles) != 2 or self.items("founder_geno"):  # markers are SNPs, not founders
            ordered = sorted(meaning, key=meaning.__getitem__)
            alleles = [ordered[0], ordered[-1]]
        return meaning, [code.upper() for code in codes if code.upper() not in meaning], alleles

    def genotypes(self) -> Genotypes:
        reading = self.reading
        meaning, partial, alleles = self._coding()
        parts, names, n_partial = [], [], 0
        for layout in self._layouts("geno"):
            letters = Letters.read(layout, codes=meaning)
            calls = letters.recode(meaning, partial)
            n_partial += letters.total(*partial)
            in_rows = layout.orientation == "rows"
            parts.append((layout.sample_ids(layout.orientation), calls if in_rows else calls.T))
            names += (layout.column_labels if in_rows else layout.row_labels) or []
        ids, calls = self._joined(parts, MISSING_CALL)
        coding = ", ".join(f"{code} = {count}" for code, count in meaning.items())
        reading.note(f"{reading.name}: {coding}, so {alleles[1]} is the counted allele.")
        if n_partial:
            reading.warn(
                f"{reading.name}: {counted(n_partial, 'call')} of {listed(partial)} read as "
                "missing, since they give no allele count."
            )
        chrom = pos = None
        for kind, unit in (("pmap", "physical (Mbp)"), ("gmap", "genetic (cM)")):
            if maps := [marker_map.read(table).markers for table in self._tables(kind)]:
                found = pd.concat(maps).drop_duplicates("marker").set_index("marker").reindex(names)
                chrom, pos = found["chrom"].fillna("").tolist(), found["pos"].to_numpy(float)
                reading.note(f"{reading.name}: positions are from the {unit} map.")
                break
        result = Counted(calls, None, alleles[1], alleles[0])
        return result.genotypes(reading, "rqtl2", Samples(ids), names, chrom, pos)

    def _joined(self, parts: list[tuple[Any, np.ndarray]], fill: Any) -> tuple[Any, np.ndarray]:
        """Several files' columns side by side, matched by sample ID."""
        if len(parts) == 1:
            return parts[0]
        ids = pd.Index(list(dict.fromkeys(name for names, _ in parts for name in names)))
        blocks = []
        for names, values in parts:
            if repeated := pd.Index(names)[pd.Index(names).duplicated()].tolist():
                raise self.reading.error(
                    f"a file of this bundle repeats the ID {listed(repeated)}."
                )
            blocks.append(np.full((len(ids), values.shape[1]), fill, values.dtype))
            blocks[-1][ids.get_indexer(names)] = values
        return tuple(ids), np.hstack(blocks)

    def phenotypes(self, role: str) -> SampleTable | None:
        kind = "pheno" if role == "traits" else "covar"
        tables = [Unoriented.read(layout, role, "rqtl2").finish() for layout in self._layouts(kind)]
        if len(tables) < 2:
            return tables[0] if tables else None
        types = pd.concat([table.values.dtypes for table in tables])
        if types.index.has_duplicates:
            repeated = listed(types.index[types.index.duplicated()])
            raise self.reading.error(f"more than one {kind} file has {repeated}.")
        ids, values = self._joined([(t.samples.ids, t.values.to_numpy()) for t in tables], np.nan)
        frame = pd.DataFrame(values, columns=types.index).astype(types.to_dict())
        return replace(
            tables[0], values=frame, samples=Samples(ids), source=self.reading.source("rqtl2")
        )


def control_for(file: File) -> File | None:
    """The control file beside `file` that names it."""
    for name in file.neighbours(*SUFFIXES)[:50]:
        try:
            control = file.beside(name)
            if control is None or file.name.encode() not in control.start:
                continue
            if file.name in Bundle(Reading(control)).file_names():
                return control
        except InputError:
            continue
    return None
