"""Small studies with known answers, and the yeast cross."""

import numpy as np
import pandas as pd

from gflasso.study import Preparation, prepare
from gflasso.tables import Dataset, Genotypes, Samples, SampleTable, Source, marker_table


def cross(n_samples=90, n_markers=40, seed=0):
    """Linked markers on chromosomes of 10; markers 4 and 25 each move three of six traits."""
    rng = np.random.default_rng(seed)
    flips = rng.random((2, n_samples, n_markers)) < np.where(np.arange(n_markers) % 10, 0.05, 0.5)
    X = (flips.cumsum(axis=2) % 2).sum(axis=0).astype(float)
    Y = rng.normal(size=(n_samples, 6))
    Y[:, :3] += X[:, [4]] * [1.5, 1.5, -1.5]
    Y[:, 3:] += X[:, [25]] * 1.2
    return X, Y


def study_of(X, Y, covariates=None, markers=None, traits=None, **preparation):
    samples, source = Samples(tuple(f"s{i}" for i in range(len(X)))), Source("made up", "csv")
    if markers is None:
        j = np.arange(X.shape[1])
        markers = marker_table([f"m{i}" for i in j], chrom=(j // 10 + 1).astype(str), pos=j * 1.0)

    def table(values, names):
        return SampleTable(pd.DataFrame(values, columns=names), samples, source)

    dataset = Dataset(
        Genotypes(np.asfortranarray(X, np.float32), samples, markers, source),
        table(Y, traits or [f"t{k}" for k in range(Y.shape[1])]),
        None if covariates is None else table(covariates, list("abcdefgh"[: covariates.shape[1]])),
    )
    return prepare(dataset, Preparation(**preparation))
