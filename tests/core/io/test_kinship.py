"""Kinship matrices as tables and as PLINK, GCTA and GEMMA write them."""

import gzip

import numpy as np
import pandas as pd
import pytest

from core.io.helpers import put, refusal
from gflasso.io import read_kinship

N = 5
K = np.cov(np.random.default_rng(0).normal(size=(N, 30))).round(5)
LOWER = K[np.tril_indices(N)]
NAMES = ["b-1", "a", "7c", "e", "d"]


def lines(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def put_ids(path, header=""):
    put(path, header + lines(("fam", name) for name in NAMES))


@pytest.mark.parametrize("ids", [NAMES, ["3", "1", "2", "5", "4"], ["1.1", "1.2", "2", "3", "4"]])
@pytest.mark.parametrize("form", [{}, {"sep": " ", "index_label": False}, {"index_label": "id"}])
def test_columns_are_put_in_the_order_of_the_rows(tmp_path, ids, form):
    pd.DataFrame(K, ids, ids).iloc[:, ::-1].to_csv(tmp_path / "k.txt", **form)
    found = read_kinship(tmp_path / "k.txt")
    assert found.samples.ids == tuple(ids)
    np.testing.assert_array_equal(found.values, K)


@pytest.mark.parametrize("ids", [NAMES, ["3", "1", "2", "5", "4"]])
@pytest.mark.parametrize(
    "form", [{"index": False}, {"header": False}, {"sep": ";", "decimal": ","}]
)
def test_one_side_may_hold_the_ids(tmp_path, ids, form):
    pd.DataFrame(K, ids, ids).to_csv(tmp_path / "k.csv", **form)
    found = read_kinship(tmp_path / "k.csv")
    assert found.samples.ids == tuple(ids)
    np.testing.assert_array_equal(found.values, K)


def test_names_that_r_rewrote_and_workbooks(tmp_path):
    pd.DataFrame(K, NAMES, ["b.1", "a", "X7c", "e", "d"]).to_excel(tmp_path / "k.xlsx")
    assert read_kinship(tmp_path / "k.xlsx").samples.ids == tuple(NAMES)


def test_a_matrix_without_labels_has_no_ids(tmp_path):
    put(tmp_path / "a.cXX.txt", lines(K))
    pd.DataFrame(K, range(1, 6), [f"V{i}" for i in range(1, 6)]).to_csv(tmp_path / "r.csv")
    for name in ("a.cXX.txt", "a", "r.csv"):
        found = read_kinship(tmp_path / name)
        assert found.samples.ids is None
        np.testing.assert_array_equal(found.values, K)


SETS = {
    "triangle": ("a.rel", lines(row[: i + 1] for i, row in enumerate(K))),
    "square0": ("a.rel", lines(np.tril(K))),
    "gzipped": ("a.rel.gz", gzip.compress(lines(K).encode())),
    "bin": ("a.rel.bin", K.tobytes()),
    "bin4": ("a.rel.bin", K.astype("<f4").tobytes()),
    "triangle bin": ("a.rel.bin", LOWER.tobytes()),
    "grm.bin": ("a.grm.bin", LOWER.astype("<f4").tobytes()),
    "grm.gz": (
        "a.grm.gz",
        gzip.compress(
            lines((i + 1, j + 1, 30, K[i, j]) for i in range(N) for j in range(i + 1)).encode()
        ),
    ),
}


@pytest.mark.parametrize("kind", SETS)
def test_any_file_of_a_set_or_its_prefix(tmp_path, kind):
    name, content = SETS[kind]
    put(tmp_path / name, content)
    put(tmp_path / "a.bed", "the genotypes share the prefix")
    put_ids(tmp_path / f"{name[:5]}.id", "#FID\tIID\n" * (kind == "bin4"))
    for given in (name, "a", name[:5], f"{name[:5]}.id"):
        found = read_kinship(tmp_path / given)
        assert (found.samples.ids, found.samples.families) == (tuple(NAMES), ("fam",) * N)
        np.testing.assert_allclose(found.values, K, atol=1e-6)


def changed(value):
    rows = K.astype(object)
    rows[3, 2] = value
    return lines(rows)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("k.txt", lines(K[:-1]), "k.txt: the matrix is not square: it has 4 rows and 5 columns"),
        ("k.txt", lines(K)[:-20], "k.txt, line 5: there are 3 values where 5 belong"),
        ("k.txt", changed(9), "line 4: the matrix is not symmetric: the samples 4 and 3 have 9"),
        ("k.txt", changed("NA"), "k.txt, line 4, column 3: a value is missing"),
        ("k.txt", changed("x"), "line 4, column 3: 'x' is not a number"),
        ("k.csv", ",a,b\na,1,0\nc,0,1\n", "only the rows have 'c' and only the columns have 'b'"),
        ("k.csv", ",a,a\na,1,0\na,0,1\n", "'a' is listed more than once"),
        ("k.csv", "0,0.5\n0.5,0\n", "may be distances"),
        ("a.rel", "1\n0.5\t1\n", "has 2 rows, but a.rel.id lists 5 samples"),
        ("a.grm.bin", bytes(56), "has 56 bytes, but 5 samples need 60"),
        ("a.grm", "1 1 30 0.9\n", "the value for the samples 'a' and 'b-1' is missing"),
        ("a.grm", "1 1 30 0.9\n2 1", "a.grm, line 2: a line needs two sample numbers"),
        ("b.grm.bin", bytes(60), "b.grm.id, which holds its sample IDs, is missing"),
    ],
    ids=range(13),
)
def test_faults_are_named(tmp_path, name, content, message):
    put_ids(tmp_path / "a.rel.id")
    put_ids(tmp_path / "a.grm.id")
    assert message in refusal(read_kinship, put(tmp_path / name, content))
