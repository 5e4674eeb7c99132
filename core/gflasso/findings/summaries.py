"""Plain statistics that are shown beside a fit. Missing values are NaN."""

import numpy as np
import pandas as pd


def bonferroni_level(n_tests: int, alpha: float = 0.05) -> float:
    """The -log10 p that any of `n_tests` null tests passes with probability at most `alpha`."""
    return float(np.log10(n_tests / alpha))


def genotype_means(genotypes: np.ndarray, trait: np.ndarray) -> pd.DataFrame:
    """The `count` and `mean` of the trait's observed values, in a row for each genotype."""
    return pd.Series(trait).groupby(genotypes).agg(["count", "mean"])


def trait_statistics(trait: np.ndarray) -> tuple[float, float, float, float]:
    """The lowest observed value, the mean, the highest and the standard deviation."""
    return np.nanmin(trait), np.nanmean(trait), np.nanmax(trait), np.nanstd(trait)
