"""Binary PLINK sets, compression, archives, folders and limits."""

import bz2
import gzip
import lzma
import os
import tracemalloc

import numpy as np
import pytest
import zstandard
from numpy.testing import assert_allclose, assert_array_equal

from core.io.helpers import NA, alleles, dosages, put, put_bed, put_zip, refusal
from gflasso.cancel import Cancel
from gflasso.errors import Cancelled, InputError
from gflasso.io import identify, read_dataset, read_genotypes, read_traits
from gflasso.io.access import limits

TABLE = b"id,m,n\na,0,1\nb,2,0\n"
PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]


@pytest.mark.parametrize("n_samples", [1, 4, 5, 6, 7])
def test_bed_padding(tmp_path, n_samples):
    counts = put_bed(tmp_path / "g.bed", n_samples)
    for name in ("g.bed", "g.fam", "g"):
        genotypes = read_genotypes(tmp_path / name)
        assert_array_equal(dosages(genotypes), counts)
        assert alleles(genotypes) == ["G/A"] * 5


def test_bed_faults(tmp_path):
    path = tmp_path / "g.bed"
    put_bed(path)
    data = path.read_bytes()
    assert "g.bed: the file has 12 bytes, but the 7 samples" in refusal(
        read_genotypes, put(path, data[:-1])
    )
    assert "has 15 bytes" in refusal(read_genotypes, put(path, data + b"\0\0"))
    assert "does not start like" in refusal(read_genotypes, put(path, b"\0" + data))
    put(path, data)
    put(tmp_path / "g.bim", "1 a 0 1 A G\n1 b 0 2 A G\n1 c 0")
    assert "g.bim, line 3" in refusal(read_genotypes, path)
    (tmp_path / "g.bim").unlink()
    assert refusal(read_genotypes, path).startswith("g.bim is missing")
    path.unlink()
    assert refusal(read_genotypes, tmp_path / "g.fam").startswith("g.bed is missing")


def test_a_large_bed_takes_one_copy_reports_progress_and_stops(tmp_path):
    n_samples, n_markers = 8000, 8000
    path = put(tmp_path / "g.bed", b"\x6c\x1b\1" + b"\x38" * (n_samples // 4 * n_markers))
    put(tmp_path / "g.fam", "".join(f"f s{i} 0 0 0 -9\n" for i in range(n_samples)))
    put(tmp_path / "g.bim", "".join(f"1 m{j} 0 {j} A G\n" for j in range(n_markers)))
    steps = []
    tracemalloc.start()
    calls = read_genotypes(path, progress=lambda fraction, _: steps.append(fraction)).calls
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert calls[-4:, -1].tolist() == [2, 1, 0, 2] and peak < 1.5 * calls.nbytes
    assert steps == sorted(steps) and len(set(steps)) > 10 and steps[-1] == 1
    cancel = Cancel()
    with pytest.raises(Cancelled):
        read_genotypes(path, cancel=cancel, progress=lambda done, _: done > 0.2 and cancel.set())


def test_pgen_dosages_and_faults(tmp_path):
    pgenlib, path = pytest.importorskip("pgenlib"), tmp_path / "g.pgen"
    with pgenlib.PgenWriter(bytes(path), 3, variant_ct=2, dosage_present=True) as writer:
        writer.append_dosages_batch(np.array([[0, 1, -9], [0.25, 1.5, 2]], np.float32))
    put(tmp_path / "g.psam", "#IID\na\nb\nc\n")
    put(tmp_path / "g.pvar.zst", zstandard.compress(b"1 m 0 5 G A\n1 n 0 6 T C\n"))
    genotypes = read_genotypes(path)
    assert_allclose(dosages(genotypes).T, [[0, 1, NA], [0.25, 1.5, 2]])
    assert alleles(genotypes) == ["G/A", "T/C"]
    assert "truncated or damaged" in refusal(read_genotypes, put(path, path.read_bytes()[:-3]))
    put(tmp_path / "g.psam", "#IID\na\nb\n")
    assert "holds 3 samples and 2 variants, but g.psam lists 2" in refusal(read_genotypes, path)


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_told_by_content_and_never_read_short(tmp_path, pack):
    path, data = tmp_path / "g", pack(TABLE[:13]) + pack(TABLE[13:])
    assert_array_equal(read_genotypes(put(path, data)).calls, [[0, 1], [2, 0]])
    for lost in (1, 5, 9):
        assert "g is truncated" in refusal(read_genotypes, put(path, data[:-lost]))


def test_a_whole_study_in_one_archive(tmp_path):
    counts = put_bed(tmp_path / "g.bed", 3)
    members = {f"study/{file.name}": file.read_bytes() for file in tmp_path.iterdir()}
    members["__MACOSX/study/._g.bed"] = b"\0\5"
    members["study/t.csv.gz"] = gzip.compress(b"id,u,v\niid1,1.5,7\niid2,2.5,8\n")
    members["study/covariates.csv"] = "id,sex\niid1,F\niid2,M\n"
    members["study/links.csv"] = "source,target\nu,v\n"
    path = put_zip(tmp_path / "s.zip", members)
    data = read_dataset(path)
    assert_array_equal(dosages(data.genotypes), counts)
    assert data.traits.values["v"].tolist() == [7, 8] and len(data.edges.edges) == 1
    assert data.covariates.values["sex"].tolist() == ["F", "M"]
    assert [(guess.role, guess.format) for guess in identify([path])] == [("genotypes", "bed")]
    put_zip(path, members | {"more.csv": "id,w\na,5.5\nb,6\n"})
    assert "name one as in s.zip/more.csv" in refusal(read_traits, path)
    assert read_traits(path / "more.csv").values["w"][0] == 5.5
    assert "truncated zip" in refusal(read_traits, put(path, path.read_bytes()[:-30]))


def test_roles_come_from_content(tmp_path):
    contents = [
        ("genotypes", "id,m,n,o,p\na,0,1,2,0\nb,2,0,1,1\n"),
        ("genotypes", "id,m,n,o,p\na,AA,CT,GG,TT\nb,AG,CC,GG,AT\n"),
        ("traits", "id,u,v\na,0.5,1.5\nb,1.25,0.75\n"),
        ("covariates", "id,sex,age\na,F,30\nb,M,41\n"),
        ("map", "snp,chrom,bp\nm,1,5\nn,1,9\n"),
        ("edges", "u v 0.5\nv w 1\nw u 1\n"),
        ("unknown", "%PDF-1.4\n"),
        ("unknown", ""),
    ]
    paths = [put(tmp_path / f"file{k}", content) for k, (_, content) in enumerate(contents)]
    guesses = identify([*paths, tmp_path / "absent"])
    assert [guess.role for guess in guesses] == [role for role, _ in contents] + ["unknown"]
    assert "absent was not found" in guesses[-1].problem


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")
def test_nothing_outside_the_folder_is_read(tmp_path):
    inside = tmp_path / "inside"
    inside.mkdir()
    outside = put(tmp_path / "outside.csv", TABLE)
    (inside / "link.csv").symlink_to(outside)
    put_bed(inside / "g.bed")
    (inside / "g.fam").rename(tmp_path / "g.fam")
    (inside / "g.fam").symlink_to(tmp_path / "g.fam")
    for name in ("../outside.csv", "../absent.csv", "link.csv", "g.bed", "g"):
        message = refusal(read_genotypes, inside / name, within=inside)
        assert "outside the folder" in message and str(tmp_path) not in message
    assert identify([inside / "link.csv"], within=inside)[0].role == "unknown"
    assert read_genotypes(inside / "g.bed").calls.shape == (7, 5)
    for name in ("../outside.csv", outside, "link.csv"):
        control = put(inside / "c.yaml", f"crosstype: f2\ngeno: {name}\n")
        assert "outside its own folder" in refusal(read_genotypes, control)
    archive = put_zip(inside / "a.zip", {"../g.csv": TABLE})
    assert "outside the archive" in refusal(read_genotypes, archive)
    put(inside / "g.csv", TABLE)
    put_zip(archive, {"c.yaml": "crosstype: f2\ngeno: g.csv\n"})
    assert "'g.csv' is missing" in refusal(read_genotypes, archive)
    os.mkfifo(inside / "pipe")
    assert "Name a file" in refusal(read_genotypes, inside / "pipe")


def test_huge_expansion_is_refused_before_parsing(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 2**21)
    content = b"id,m\na,stray\n" + b"\n" * 2**23
    files = [put(tmp_path / f"g{k}", pack(content)) for k, pack in enumerate(PACKERS[::3])]
    for path in [*files, put_zip(tmp_path / "g.zip", {"g.csv": content})]:
        assert "expands to more than 600 times" in refusal(read_genotypes, path)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MAX_SAMPLES", "more than 3 "),
        ("MAX_MARKERS", "more than 3 "),
        ("MAX_CALLS", "more than 3 genotype calls"),
        ("MAX_FILE_BYTES", "the limit for one file"),
        ("MAX_LINE_CHARS", "at most 3 characters"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, message):
    put_bed(tmp_path / "g.bed")
    monkeypatch.setattr(limits, limit, 3)
    assert message in refusal(read_genotypes, tmp_path / "g.bed")


SEEDS = [
    TABLE,
    b'"",y,z\n"a",1.5,F\n"b",NA,M\n',
    b"snp;chr;pos;a;b\nr;1;5;AA;AG\ns;1;6;CT;--\n",
    b"y,id,m,n\n,,1,1\n,,0,5\n1.5,a,A,H\n2.5,b,B,-\n",
    b"#FID IID y\nf a 1\nf b -9\n",
    b"crosstype: f2\ngeno: g.csv\npheno: g.csv\ngenotypes:\n  0: 1\n  1: 2\n  2: 3\n",
    b"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\n"
    b"1\t5\t.\tA\tG,T\t.\t.\t.\tGT:DS\t0/1:1,0\t2:0,1\n1\t6\t.\tA\tG\t.\t.\t.\tDS\t0.5\t.\n",
]


def test_mangled_files_give_a_result_or_a_message(tmp_path):
    rng, pieces = np.random.default_rng(0), [b"", b"", *(bytes([c]) for c in b'\n,;\t "#.-:0A\xe9')]
    put(tmp_path / "g.csv", TABLE)
    outcomes = []
    for trial in range(150):
        data = SEEDS[trial % len(SEEDS)]
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(data))
            data = data[:at] + pieces[rng.integers(len(pieces))] + data[at + rng.integers(4) :]
        for read in (read_genotypes, read_traits):
            try:
                outcomes.append(read(put(tmp_path / "f", data)).source.name == "f")
            except InputError as error:
                assert str(error).startswith(("f", "g.csv")), data
                outcomes.append(False)
    assert any(outcomes) and not all(outcomes)
