"""Which of a study's samples are relatives, so that folds and half-samples keep them together."""

import numpy as np

from gflasso.errors import InputError
from gflasso.study import Study
from gflasso.study.matching import match_samples
from gflasso.study.report import Log
from gflasso.tables import SampleTable
from gflasso.words import counted, first_few


def family_groups(study: Study, table: SampleTable | None = None) -> np.ndarray:
    """Label the samples that must stay together in folds and half-samples.

    Parameters
    ----------
    study, table : the groups are the one column of `table`, or else the genotypes' family IDs

    Returns
    -------
    groups : a label for each of the study's samples
    """
    genotypes, rows = study.dataset.genotypes, study.data.X.rows
    if table is None:
        if genotypes.samples.families is None:
            raise InputError(f"{genotypes.source.name} has no family IDs.")
        return np.array(genotypes.samples.families)[rows]
    name, columns = table.source.name, table.values.shape[1]
    if columns != 1:
        raise InputError(f"{name} needs one column of groups after the sample IDs, not {columns}.")
    labels = table.values.iloc[:, 0].reindex(match_samples(genotypes, table, Log([], "samples")))
    labels = labels.iloc[rows]
    lacking = np.array(study.samples)[(labels.isna() | labels.eq("")).to_numpy(bool)].tolist()
    if lacking:
        raise InputError(
            f"{name} has no group for {counted(len(lacking), 'sample')}: {first_few(lacking)}."
        )
    return labels.to_numpy(str)
