"""A simulated whole genome in PLINK format."""

from pathlib import Path

import numpy as np
import pandas as pd


def write_genome(folder: Path, n: int, j: int, k: int) -> None:
    """Independent markers with 1% missing calls; modules of ten traits share six markers."""
    random = np.random.default_rng(0)
    # Every byte of a .bed holds four calls: 0 and 3 are homozygous, 2 is heterozygous, 1 missing.
    codes = (np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3
    chances = np.array([0.09, 0.01, 0.42, 0.48])[codes].prod(axis=1)
    table = random.choice(256, 1 << 16, p=chances).astype(np.uint8)
    with (folder / "genome.bed").open("wb") as bed:
        bed.write(bytes([0x6C, 0x1B, 1]))
        for first in range(0, j, 10_000):
            size = min(10_000, j - first) * n // 4
            bed.write(table[random.integers(1 << 16, size=size, dtype=np.uint16)].tobytes())
    packed = np.memmap(folder / "genome.bed", np.uint8, "r", offset=3, shape=(j, n // 4))
    Y = random.normal(size=(n, k))
    for first in range(0, k, 10):
        counts = np.array([2, 0.6, 1, 0])[codes[packed[random.choice(j, 6)]]].reshape(6, n)
        Y[:, first : first + 10] += 0.8 * counts.sum(axis=0)[:, None]
    ids = [f"s{i}" for i in range(n)]
    (folder / "genome.fam").write_text("".join(f"{i} {i} 0 0 0 -9\n" for i in ids))
    lines = (f"{1 + 22 * m // j} rs{m} 0 {100 * m + 1} A G\n" for m in range(j))
    (folder / "genome.bim").write_text("".join(lines))
    traits = pd.DataFrame(Y, pd.Index(ids, name="id"), [f"t{c}" for c in range(k)])
    traits.to_csv(folder / "traits.csv")


def genome_files(folder: Path) -> list[object]:
    return ["--genotypes", folder / "genome.bed", "--traits", folder / "traits.csv"]
