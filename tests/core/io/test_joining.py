"""Several files for one role."""

import pytest
from numpy.testing import assert_array_equal

from core.io.helpers import NA, csv, dosages, put, put_study, refusal, warned
from gflasso import Settings
from gflasso.analysis import Analysis, open_analysis, save_analysis
from gflasso.cli.inputs import Inputs
from gflasso.export.reproduce import command_line, python_lines
from gflasso.io import identify, read_dataset


@pytest.fixture
def files(tmp_path):
    def write(*tables, prefix="f"):
        return [put(tmp_path / f"{prefix}{k}.csv", csv(*rows)) for k, rows in enumerate(tables)]

    return write


@pytest.fixture
def traits(files):
    return files(["id y", "s0 0.5", "s1 1.5", "s2 2.5"], prefix="t")


def test_chromosomes_are_matched_by_id(files, traits):
    parts = files(["id m", "s0 0", "s1 1", "s2 2"], ["id n", "s2 0.5", "s0 1"])
    found = read_dataset(parts, traits).genotypes
    assert_array_equal(dosages(found), [[0, 1], [1, NA], [2, 0.5]])
    assert "f1.csv lacks 1 of the 3" in warned(found) and len(found.source.checksums) == 2


def test_batches_count_the_same_allele(files, traits):
    parts = files(["id m n", "s0 AA CC", "s1 AG CC"], ["id n m", "s2 TT GG", "s3 CT AG"])
    found = read_dataset(parts, traits).genotypes
    assert_array_equal(dosages(found), [[0, 0], [1, 0], [2, 2], [1, 1]])
    assert found.markers.counted_allele.tolist() == ["G", "T"]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (["id m", "s1 AA", "s0 AG"], "both hold the marker 'm'"),
        (["id m", "s2 CC", "s3 CT"], "other alleles"),
        (["id n", "x AA", "y AG"], "no sample and no marker in common"),
    ],
)
def test_genotypes_that_do_not_belong_together(files, traits, second, message):
    assert message in refusal(read_dataset, files(["id m", "s0 AA", "s1 AG"], second), traits)


def test_traits_are_stacked_merged_or_kept_apart(tmp_path, files):
    parts = files(["id u v w", "s0 1.5 2 3", "s1 2.5 3 4"], ["id w v x", "s1 4 9 5", "s2 6 7 8"])
    found = read_dataset(put_study(tmp_path), parts).traits
    assert list(found.values) == ["u", "v_f0", "w", "v_f1", "x"] and "'v_f0'" in warned(found)
    assert_array_equal(found.values["w"], [3, 4, 6])


def test_a_joined_study_is_saved_and_reproduced(tmp_path, files):
    rows = [f"s{i} {i % 3} {i}.5" for i in range(12)]
    genes = ["gene name " + " ".join(f"s{i}" for i in range(12)), "g1 ABC" + " 1.5 2 4" * 4]
    parts = files(["id block y", *rows], genes)
    inputs = Inputs(genotypes=[put_study(tmp_path)], traits=parts, replicates="mean")
    before = Analysis(inputs.study(), Settings(lam=1), origin=inputs.origin(lambda p: p.name))
    save_analysis(tmp_path / "a.gflasso", before)
    after = open_analysis(tmp_path / "a.gflasso")
    found = after.study.dataset.traits
    assert after.origin == before.origin and found.source == before.study.dataset.traits.source
    assert after.study.traits == ("y", "g1") and list(found.aside) == ["block"]
    assert found.labels["name"]["g1"] == "ABC"
    assert "--traits f0.csv --traits f1.csv" in command_line(after)
    assert "traits=('f0.csv', 'f1.csv')" in python_lines(after)


def test_a_kinship_matrix_is_recognised_and_read(tmp_path, traits):
    rows = (" ".join("1.0" if i == j else f"0.{i + j}" for j in range(5)) for i in range(5))
    matrix = put(tmp_path / "matrix.csv", csv(*rows))
    named = [put(tmp_path / name, "1") for name in ("a.grm.bin", "a.grm.id", "a.cXX.txt")]
    roles = [guess.role for guess in identify([matrix, *named])]
    assert roles == ["kinship", "kinship", "companion", "kinship"]
    assert read_dataset(put_study(tmp_path, 5), traits, kinship=matrix).kinship.values[1, 2] == 0.3


def test_a_file_of_other_samples_is_not_joined(tmp_path, files, traits):
    other = files(["id z", "x 1.5", "y 2.5"])
    assert "f0.csv has no sample of g.csv" in refusal(
        read_dataset, put_study(tmp_path), traits + other
    )


def test_each_cross_brings_its_traits(files):
    head = ["id y m n", "_ _ 1 1"]
    data = read_dataset(files([*head, "a 1.5 A H", "b 2.5 B A"], [*head, "c 3.5 H B", "d 4.5 A A"]))
    assert data.traits.samples == data.genotypes.samples and data.traits.values["y"][3] == 4.5
