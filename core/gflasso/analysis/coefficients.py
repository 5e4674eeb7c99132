"""A fit's effects as a labelled table."""

import numpy as np
import pandas as pd

from gflasso.solvers.result import Fit
from gflasso.study import Study


def coefficient_table(study: Study, fit: Fit) -> pd.DataFrame:
    """One row per non-zero effect.

    `beta` is per copy of the counted allele on the fitted scale, and `beta_raw` is the same in
    the trait's own units. `identical` lists, with ";" between them, the markers that the data
    cannot tell from this one; for those also in `mirrored` the sign is reversed.

    Parameters
    ----------
    study, fit : the prepared data, and a fit of them

    Returns
    -------
    table : a DataFrame with `marker`, `trait`, `beta`, and the marker's place and alleles
    """
    rows, traits = np.nonzero(fit.effects)
    selected = study.markers.iloc[fit.markers]
    joined = {name: selected[name].map(";".join) for name in ("identical", "mirrored")}
    beta = study.per_allele(fit)[rows, traits]
    table = selected.assign(**joined).iloc[rows].reset_index(drop=True)
    table = table.assign(
        trait=np.array(study.traits, dtype=object)[traits],
        beta=beta,
        beta_raw=beta * study.trait_scale[traits],
    )
    place = ["chrom", "pos", "counted_allele", "other_allele"]
    group = ["identical", "mirrored", "span_start", "span_end"]
    return table[["marker", "trait", "beta", *place, *group, "beta_raw"]]
