"""A file saved in version 1 of the format must open whole for ever. Never regenerate it."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

from gflasso.analysis import open_analysis

FILE = Path(__file__).with_name("version1.gflasso")
SHA256 = "17fdd2a32db131cabe9cc15f1059270df073d00a4a53c29df1e881b19de9bd60"


@pytest.fixture(scope="module")
def opened():
    assert hashlib.sha256(FILE.read_bytes()).hexdigest() == SHA256
    return open_analysis(FILE)


def test_data(opened):
    study, dataset = opened.study, opened.study.dataset
    genotypes = dataset.genotypes
    assert genotypes.calls[3].tolist() == [0, 0, 1, 1, -127, 0, 0, 0, 0, 2, 1, 0]
    assert (genotypes.samples.families[5], genotypes.samples.ids[5]) == ("f1", "s5")
    assert genotypes.source.checksums == (("geno.csv", "ab" * 32),)
    assert "geno.csv: A doubt." in study.report.warnings and dataset.citation == "Generated"
    assert study.traits == ("a", "b", "größe", "d")
    assert study.covariates == ("sex=M", "age", "genotype PC1")
    assert study.data.X.shape == (39, 11) and np.isnan(study.raw_traits).sum() == 1
    assert study.raw_traits[0] == pytest.approx([9.39394384, 10.24231508, 9.93344583, 7.52693084])
    marker = study.markers.loc[7, ["marker", "chrom", "pos", "counted_allele", "other_allele"]]
    assert marker.tolist() == ["m7", "2", 700, "A", "G"]
    assert opened.graph.edges.tolist() == [[0, 1], [2, 3]]
    assert opened.graph.r.tolist() == [0.8, -0.5]
    np.testing.assert_array_equal(dataset.truth, np.eye(12, 4))


def test_choices(opened):
    s, p, origin = opened.settings, opened.study.preparation, opened.origin
    assert (s.lam, s.gamma, s.rho, s.mu, s.tol) == (4, 1.5, 0.4, 0.01, 1e-6)
    assert (s.tau, s.solver) == ("square", "exact")
    assert (p.scale, p.n_pcs, p.min_maf, p.regions) == ("standard", 1, 0.05, ("1", "2:600-1100"))
    assert origin.files == {"genotypes": "geno.csv", "traits": "traits.csv"}
    traits = origin.options.resolve("traits")
    assert (origin.options.missing, traits.missing, traits.decimal) == (("-9",), ("x",), ",")
    view = {"tab": "Tune", "selected_marker": "m1", "selected_traits": ["a", "größe"]}
    assert opened.view == view


def test_results(opened):
    fit, best = opened.fit, opened.cross_validation.best()
    assert (fit.status, opened.notes) == ("optimal", ())
    assert fit.objective == pytest.approx(36.55040159624445, rel=1e-10)
    assert fit.markers.tolist() == [1, 2, 7, 8, 9, 10]
    assert fit.effects[0] == pytest.approx([-0.22145732, 0.21811506, 0.05467427, 0.17316641])
    assert fit.history.iteration[-1] == fit.n_iter == 2
    assert opened.proxgrad.objective[[0, -1]] == pytest.approx([39.11822114, 38.75267993])
    assert (best.lam, best.gamma, best.error) == pytest.approx((4, 0, 0.7108433112734972))
    assert (4 * opened.fit_stability.frequencies).tolist() == [0, 2, 2, 1, 2, 2, 0, 2, 1, 2, 1]
