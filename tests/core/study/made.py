"""Small data sets built in memory."""

import numpy as np
import pandas as pd

from gflasso.tables import (
    Dataset,
    EdgeList,
    Genotypes,
    MarkerMap,
    Samples,
    SampleTable,
    Source,
    marker_table,
)


def arrays(n=40, j=12, k=4, seed=0):
    """Calls, and correlated traits that the first two markers move."""
    rng = np.random.default_rng(seed)
    calls = rng.integers(0, 3, (n, j)).astype(np.int8)
    shared = calls[:, :2].sum(axis=1, keepdims=True) + rng.normal(size=(n, 1))
    return calls, shared * rng.choice([-1, 2], k) + rng.normal(size=(n, k)) + 10


def labels(given, n):
    """Samples from "auto", None, a list of IDs or a list of (FID, IID)."""
    if given is None:
        return Samples(None)
    given = [f"s{i}" for i in range(n)] if isinstance(given, str) else given
    if isinstance(given[0], tuple):
        families, ids = zip(*given, strict=True)
        return Samples(ids, families)
    return Samples(tuple(given))


def table(values, name, ids="auto"):
    values = pd.DataFrame(values)
    return SampleTable(values, labels(ids, len(values)), Source(name, "table"))


def dataset(calls, Y, ids="auto", trait_ids="auto", known=None, covariates=None, **others):
    markers = marker_table([f"m{j}" for j in range(calls.shape[1])], **(known or {}))
    source = Source("geno.csv", "table")
    if isinstance(Y, np.ndarray):
        Y = {f"t{k}": column for k, column in enumerate(Y.T)}
    if isinstance(covariates, dict):
        covariates = table(covariates, "covar.csv")
    return Dataset(
        Genotypes(np.asfortranarray(calls), labels(ids, len(calls)), markers, source),
        table(Y, "traits.csv", trait_ids),
        covariates,
        **others,
    )


def edge_list(*rows):
    edges = pd.DataFrame(rows, columns=["trait_a", "trait_b", "weight"])
    return EdgeList(edges, Source("edges.csv", "table"))


def marker_map(*rows):
    return MarkerMap(pd.DataFrame(rows, columns=["marker", "chrom", "pos"]), Source("map.csv", ""))
