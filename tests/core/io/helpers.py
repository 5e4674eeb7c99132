"""Writers and checks that the tests of the readers share."""

import re
import shlex
import zipfile

import numpy as np
import pytest

from gflasso.errors import InputError
from gflasso.tables import MISSING_CALL

NA = np.nan


def dosages(genotypes):
    """The calls as floats with NaN, after checking what every reader promises."""
    calls, markers = genotypes.calls, genotypes.markers
    assert calls.flags.f_contiguous and calls.dtype in (np.int8, np.float32)
    assert list(markers) == ["marker", "chrom", "pos", "counted_allele", "other_allele"]
    assert len(markers) == calls.shape[1] and markers["marker"].is_unique
    return np.where(calls == MISSING_CALL, np.nan, calls.astype(float))


def alleles(genotypes):
    """The counted and the other allele of each marker, such as "G/A"."""
    return (genotypes.markers["counted_allele"] + "/" + genotypes.markers["other_allele"]).tolist()


def said(table):
    return "\n".join(table.source.notes)


def warned(table):
    return "\n".join(table.source.warnings)


def refusal(read, *args, **kwargs):
    with pytest.raises(InputError) as caught:
        read(*args, **kwargs)
    return str(caught.value)


def put(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def put_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def put_bed(path, n_samples=7, n_markers=5, seed=0):
    """Write a PLINK set with bed-reader, and return its A1 counts."""
    from bed_reader import to_bed

    counts = np.random.default_rng(seed).choice([0, 1, 2, NA], (n_samples, n_markers))
    to_bed(path, counts, properties={"allele_1": ["G"] * n_markers, "allele_2": ["A"] * n_markers})
    return counts


def csv(*rows):
    """A CSV table from rows whose cells are separated by spaces; _ is an empty cell."""
    lines = (",".join("" if cell == "_" else cell for cell in row.split()) for row in rows)
    return "\n".join(lines) + "\n"


def put_study(folder, n=12):
    """Genotypes of the samples s0, s1 and so on, and their path."""
    calls = np.random.default_rng(0).integers(0, 3, (n, 5))
    rows = (f"s{i} " + " ".join(map(str, row)) for i, row in enumerate(calls))
    return put(folder / "g.csv", csv("id m1 m2 m3 m4 m5", *rows))


def advice(text):
    """The settings of the flags `--read ...` that a message suggests."""
    return [shlex.split(flag)[0] for flag in re.findall(r"\(--read ('[^']*'|[^\s)]+)\)", text)]
