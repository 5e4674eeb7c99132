"""A decoder's own failure is not blamed on the file."""

import os
import signal
import sys

import numpy as np
import pandas as pd
import pytest

from core.io.helpers import put, refusal
from gflasso.datasets.download import Published
from gflasso.datasets.published import READERS
from gflasso.io import read_genotypes

FAULTS = {
    "raise ValueError('numpy.dtype size changed')": "numpy.dtype size changed",
    "raise ImportError('libz.so.1: cannot open')": "libz.so.1",
    "import os; os._exit(127)": "crashed while loading",
    "# A version without the names that we use.": "Error: ",
    f"import os\ndef __getattr__(name): os.kill(os.getpid(), {signal.SIGILL:d})": "processor",
}


def bcf(folder):
    cyvcf2 = pytest.importorskip("cyvcf2")
    header = (
        '##fileformat=VCFv4.2\n##contig=<ID=1>\n##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
        "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b\n"
    )
    writer = cyvcf2.Writer.from_string(str(folder / "g.bcf"), header.replace(" ", "\t"), mode="wb")
    writer.write_header()
    writer.write_record(writer.variant_from_string("1 5 m A G . . . GT 0/0 0/1".replace(" ", "\t")))
    writer.close()
    return folder / "g.bcf"


def pgen(folder):
    with pytest.importorskip("pgenlib").PgenWriter(bytes(folder / "g.pgen"), 2, 1) as writer:
        writer.append_biallelic(np.array([0, 1], np.int8))
    put(folder / "g.psam", "#IID\na\nb\n")
    put(folder / "g.pvar", "1 m 0 5 G A\n")
    return folder / "g.pgen"


def workbook(folder):
    pd.DataFrame({"id": ["a", "b"], "m": [0, 1]}).to_excel(folder / "g.xlsx", index=False)
    return folder / "g.xlsx"


@pytest.mark.parametrize(
    ("write", "package"), [(bcf, "cyvcf2"), (pgen, "pgenlib"), (workbook, "python_calamine")]
)
def test_a_valid_file_is_not_called_damaged(tmp_path, monkeypatch, write, package):
    path = write(tmp_path)
    assert read_genotypes(path).calls.tolist() == [[0], [1]]
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    for code, cause in FAULTS.items():
        put(tmp_path / f"{package}.py", code)
        message = refusal(read_genotypes, path)
        assert f"reinstall {package}" in message and cause in message and "damaged" not in message


@pytest.mark.parametrize("example", ["yeast", "hapmap"])
def test_r_files(tmp_path, monkeypatch, example):
    monkeypatch.setitem(sys.modules, "rdata", None)
    message = refusal(READERS[example], tmp_path / "x.rda", Published("x.rda", "", ""))
    assert "reinstall rdata" in message
