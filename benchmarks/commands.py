"""Whole commands, each with its peer timed in the same run."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from cases import data_dir, mice_study


def run(*command: object, folder: str | None = None) -> tuple[float, float]:
    """The seconds and the peak resident bytes of a command, which must succeed.

    What its own child processes do not share with it counts too.
    """
    started, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = psutil.Popen(list(map(str, command)), cwd=folder, **quiet)
    while child.poll() is None:
        with suppress(psutil.Error):
            more = sum(own.memory_full_info().uss for own in child.children())
            peak = max(peak, child.memory_info().rss + more)
        time.sleep(0.05)
    if child.returncode:
        raise RuntimeError(f"{command} ended with status {child.returncode}")
    return time.perf_counter() - started, peak


def gflasso(*words: object) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as out:
        return run(sys.executable, "-m", "gflasso", *words, "--out", out)


associate = partial(gflasso, "associate")


def files_of(study: str) -> list[object]:
    folder = data_dir() / study
    names = {
        "mice": {"genotypes": "mice.bed", "traits": "traits.csv", "covariates": "covariates.csv"},
        "rice": {"genotypes": "UNL.bed", "traits": "Rice*.txt"},
        "bloom": {"genotypes": "geno_1.RDS", "traits": "BYxRM*.txt", "map": "map.csv"},
        "bxd": {"genotypes": "bxd.zip"},
    }[study]
    return [x for role, name in names.items() for x in (f"--{role}", next(folder.glob(name)))]


def gemma_on_mice(n_traits: int) -> float:
    """GEMMA's seconds for its kinship and all traits, from timing some evenly spaced ones."""
    study = mice_study()
    rows, n = study.data.X.rows, len(study.dataset.genotypes.calls)
    Y, terms = np.full((n, len(study.traits)), np.nan), np.ones((n, study.data.terms.shape[1]))
    Y[rows], terms[rows] = study.data.Y, study.data.terms
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(Y).to_csv(Path(folder, "y"), sep=" ", na_rep="NA", index=False, header=False)
        np.savetxt(Path(folder, "c"), terms)
        gemma = ["gemma", "-bfile", data_dir() / "mice" / "mice", "-p", "y", "-outdir", "."]
        kinship = run(*gemma, "-gk", 2, folder=folder)[0]
        scan = [*gemma, "-k", "result.sXX.txt", "-c", "c", "-lmm", 1, "-n"]
        chosen = np.linspace(1, len(study.traits), n_traits + 2)[1:-1].astype(int)
        each = np.mean([run(*scan, k, folder=folder)[0] for k in chosen])
    return kinship + len(study.traits) * each


def plink_on_genome(folder: Path) -> float:
    """`plink2 --glm` on what `genome.write_genome` wrote."""
    traits = pd.read_csv(folder / "traits.csv")
    traits.insert(0, "#FID", traits["id"])
    traits.rename(columns={"id": "IID"}).to_csv(folder / "traits.txt", sep="\t", index=False)
    flags = "--bfile genome --pheno traits.txt --glm allow-no-covars --pfilter 1e-5 --out glm"
    return run("plink2", *flags.split(), folder=str(folder))[0]
