"""A small study as files."""

import pandas as pd

from core.study.made import arrays


def write_study(folder, stem="", sample="s{}", marker="m{}", trait="t{}", n=40):
    """The paths of a genotype file and a trait file of `n` samples, 12 markers and 4 traits."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{stem}genotypes.csv", folder / f"{stem}traits.csv"]
    for values, name, path in zip(arrays(n), (marker, trait), paths, strict=True):
        columns = [name.format(j) for j in range(values.shape[1])]
        table = pd.DataFrame(values, [sample.format(i) for i in range(n)], columns)
        table.to_csv(path, index_label="id")
    return paths
