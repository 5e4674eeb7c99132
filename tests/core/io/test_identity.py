"""Each sample gets its own traits, however the files are laid out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from core.io.helpers import advice, csv, put, put_study, refusal, warned
from gflasso.io import ReadOptions, read_dataset
from gflasso.study import prepare

N = 24
ID_STYLES = (
    lambda rng: [f"L{i:02}" for i in range(N)],
    lambda rng: [str(i + 1) for i in range(N)],
    lambda rng: [str(i) for i in range(N)],
    lambda rng: [str(i) for i in rng.choice(np.arange(3, 60), N, replace=False)],
    lambda rng: [f"{i // 4 + 1}.{i % 4 + 1}" for i in range(N)],
)
ID_NAMES = ("id", "Line", "taxa", "Tier", "NSFTVID", "code")
INDEX_NAMES = ("", "index", "X", "No", "Unnamed: 0", "lfd")


def scrambled(frame, rng):
    """`frame` with its rows and columns in any order, other names, and maybe an index."""
    frame = frame.iloc[rng.permutation(len(frame)), rng.permutation(frame.shape[1])]
    frame = frame.rename(columns={"id": rng.choice(ID_NAMES)})
    if rng.random() < 0.7:
        place = rng.choice([0, 0, frame.shape[1]])
        name = rng.choice(INDEX_NAMES[bool(place) :])
        frame.insert(place, name, np.arange(len(frame)) + rng.integers(2))
    return frame


@pytest.mark.parametrize("seed", range(60))
def test_no_layout_changes_which_sample_gets_which_traits(tmp_path, seed):
    rng = np.random.default_rng(seed)
    ids = ID_STYLES[seed % len(ID_STYLES)](rng)
    calls = pd.DataFrame(rng.integers(0, 3, (N, 8)), ids).add_prefix("m")
    traits = pd.DataFrame({"u": rng.normal(size=N).round(3), "v": rng.integers(1, 15, N)}, ids)
    covariates = pd.DataFrame({"age": rng.integers(20, 30, N), "sex": [*"FM"] * (N // 2)}, ids)
    tables = {
        "g": calls,
        "t": traits.assign(trial="North").iloc[rng.integers(3) :],
        "c": covariates,
    }
    for name, table in tables.items():
        scrambled(table.reset_index(names="id"), rng).to_csv(tmp_path / name, index=False)
    data = read_dataset(tmp_path / "g", tmp_path / "t", covariates=tmp_path / "c")
    study = prepare(data)
    assert sorted(study.samples) == sorted(tables["t"].index) and sorted(study.traits) == ["u", "v"]
    assert_array_equal(study.raw_traits, traits.loc[list(study.samples), list(study.traits)])
    markers, genotyped = data.genotypes.markers.marker, list(data.genotypes.samples.ids)
    assert sorted(markers) == list(calls)
    assert_array_equal(data.genotypes.calls, calls.loc[genotyped, markers])
    found = data.covariates.values.set_axis(data.covariates.samples.ids)
    assert_array_equal(found.sort_index(axis=1), covariates.loc[found.index])


def test_two_columns_that_pair_differently_stop_the_read(tmp_path):
    genotypes = put_study(tmp_path)
    rows = (f"s{i} s{(i + 1) % 12} {i}.5" for i in range(12))
    traits = put(tmp_path / "t.csv", csv("animal mate y", *rows))
    message = refusal(read_dataset, genotypes, traits)
    assert "pair the samples differently" in message
    assert advice(message) == ["traits:id_column=animal", "traits:id_column=mate"]
    options = ReadOptions().for_file("traits", id_column="mate")
    assert read_dataset(genotypes, traits, options=options).traits.samples.ids[0] == "s1"


def test_a_column_of_parents_does_not_stop_the_read(tmp_path):
    rows = (f"s{i % 3} s{i} {i}.5" for i in range(12))
    data = read_dataset(put_study(tmp_path), put(tmp_path / "t.csv", csv("dam pup y", *rows)))
    assert data.traits.samples == data.genotypes.samples


def numbered(folder):
    return put(folder / "g.csv", csv("id m n", *(f"{i} {i % 3} {i % 2}" for i in range(1, 11))))


@pytest.mark.parametrize("start", ["L", "10"])
def test_row_numbers_do_not_stand_in_for_ids_that_match_nothing(tmp_path, start):
    rows = (f"{i} {start}{i} {i}.5" for i in range(1, 11))
    traits = put(tmp_path / "t.csv", csv("_ code y", *rows))
    assert "merely counts the rows" in refusal(read_dataset, numbered(tmp_path), traits)


def test_a_count_does_not_take_the_place_of_numbered_ids(tmp_path):
    counts = (3, 7, 12, 5, 9, 1, 15, 8, 2, 20)
    traits = put(tmp_path / "t.csv", csv("id pods", *map("{} {}".format, range(1, 11), counts)))
    assert tuple(read_dataset(numbered(tmp_path), traits).traits.values["pods"]) == counts


def test_ids_in_a_row_below_the_header(tmp_path):
    names, ids, values = (" ".join(map(f.format, range(12))) for f in ("V{}", "s{}", "{}.5"))
    traits = put(tmp_path / "t.csv", csv(f"_ {names}", f"y {values}", f"Line {ids}"))
    data = read_dataset(put_study(tmp_path), traits)
    assert data.traits.samples == data.genotypes.samples and data.traits.values["y"][3] == 3.5


def test_a_cross_finds_its_ids_by_another_file(tmp_path):
    rows = (f"{i}.5 s{i} {'AHB'[i % 3]} A" for i in range(6))
    cross = put(tmp_path / "x.csv", csv("y Line m n", "_ _ 1 1", *rows))
    other = put(tmp_path / "t.csv", csv("id z", *(f"s{i} {i}.25" for i in range(5, -1, -1))))
    assert prepare(read_dataset(cross, other)).raw_traits[0, 0] == 0.25
    data = read_dataset(cross, covariates=other)
    assert data.genotypes.samples.ids[0] == "s0" and data.traits.samples == data.genotypes.samples


def test_a_bundle_that_r_wrote_with_row_numbers(tmp_path):
    order = (3, 1, 4, 2, 6, 5)
    put(tmp_path / "g.csv", csv("_ id m", *(f"{i} {i + 6} {'AHB'[i % 3]}" for i in range(1, 7))))
    put(tmp_path / "p.csv", csv("_ id y", *(f"{k} {i + 6} {i}.5" for k, i in enumerate(order, 1))))
    data = read_dataset(put(tmp_path / "c.yaml", "crosstype: f2\ngeno: g.csv\npheno: p.csv\n"))
    assert data.genotypes.calls.shape == (6, 1)
    assert prepare(data).raw_traits[:, 0].tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]


def test_a_leftover_phenotype_is_no_marker(tmp_path):
    rows = [f"s{i} {i % 3} {i + 10}.5 {i % 2} 0.{i + 11} 1 0 {i % 2}" for i in range(12)]
    genotypes = put(tmp_path / "g.csv", csv("id m weight n ratio o p status", *rows))
    traits = put(tmp_path / "t.csv", csv("id ratio", *(f"s{i} 0.{i + 11}" for i in range(12))))
    found = read_dataset(genotypes, traits).genotypes
    assert found.markers.marker.tolist() == [*"mnop"]
    assert all(name in warned(found) for name in ("weight", "ratio", "status"))
