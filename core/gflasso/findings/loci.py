"""Loci: selected markers grouped by linkage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gflasso.errors import InputError
from gflasso.solvers.result import Fit
from gflasso.study import Study

MIN_R2 = 0.3
MAX_MARKERS = 20_000
BLOCK_ENTRIES = 1 << 21
CACHED_ENTRIES = 1 << 17  # several passes over so few calls cost little more than one


@dataclass(frozen=True, eq=False)
class Loci:
    """The loci of one fit, strongest first.

    Attributes
    ----------
    table : DataFrame
        A row per locus: `locus` (1, 2, ...), `chrom`, `start`, `end`, `lead_marker`, `lead_pos`,
        `counted_allele`, `other_allele`, `n_markers`, `markers`, `n_traits`, `traits` (largest
        effect first), `top_trait`, and that trait's `effect` and `effect_per_allele`. The interval
        spans the selected markers and those identical to them. It is no confidence interval.
    effects : DataFrame
        A row per locus and trait: `locus`, `lead_marker`, `counted_allele`, `trait`, `effect` (in
        the trait's standard deviations) and `effect_per_allele` (in its own units). Both are for
        one copy of the lead marker's counted allele, and include the locus's other markers as far
        as they are inherited with it.
    leads, members
        Each locus's lead marker and all its selected markers, as rows of `study.markers`.
    """

    table: pd.DataFrame
    effects: pd.DataFrame
    leads: np.ndarray
    members: tuple[np.ndarray, ...]
    min_r2: float

    def assign(self, study: Study, markers: np.ndarray) -> np.ndarray:
        """The row of `table` that each marker belongs to or is most closely linked to, or -1."""
        rows = _closest(study, markers, self.leads, self.min_r2)
        for row, members in enumerate(self.members):
            rows[np.isin(markers, members)] = row
        return rows


def _centred(study: Study, markers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Markers as unit rows, and their lengths. Covariates are removed: they are not linkage."""
    rows = study.data.adjusted_markers(markers)
    lengths = np.maximum(np.sqrt(np.vecdot(rows, rows)), 1e-9)
    return np.divide(rows, lengths[:, None], out=rows), lengths


def linkage(study: Study, leads: np.ndarray, markers: np.ndarray) -> np.ndarray:
    """Squared correlations, leads x markers, given the covariates."""
    own, step = _centred(study, leads)[0], max(CACHED_ENTRIES // study.data.n_samples, 16)
    parts = np.split(markers, range(step, markers.size, step))
    return np.hstack([(own @ _centred(study, part)[0].T) ** 2 for part in parts])


def _chromosomes(study: Study, markers: np.ndarray) -> np.ndarray:
    """A number for each marker's chromosome; -1 where the map gives none."""
    names = study.markers["chrom"].iloc[markers]
    return np.where(names == "", -1, pd.factorize(names)[0])


def _may_link(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """False for pairs of markers on different `_chromosomes`."""
    return (a == b) | (a < 0) | (b < 0)


def _closest(study: Study, markers: np.ndarray, leads: np.ndarray, min_r2: float) -> np.ndarray:
    rows = np.full(markers.size, -1)
    if leads.size:
        targets = _centred(study, leads)[0]
        step = max(1, BLOCK_ENTRIES // max(targets.shape))
        for start in range(0, markers.size, step):
            part = markers[start : start + step]
            own, theirs = np.split(_chromosomes(study, np.append(part, leads)), [part.size])
            r2 = (_centred(study, part)[0] @ targets.T) ** 2 * _may_link(own[:, None], theirs)
            rows[start : start + step] = np.where(r2.max(axis=1) >= min_r2, r2.argmax(axis=1), -1)
    return rows


def find_loci(study: Study, fit: Fit, min_r2: float = MIN_R2) -> Loci:
    """Group the markers that `fit` selects into loci.

    Going from the marker that explains most to the one that explains least, each becomes the lead
    of a new locus unless it is linked to an earlier lead: its squared correlation with it is at
    least `min_r2`, and the map, if there is one, puts both on one chromosome. The others join the
    lead that they are most closely linked to.

    Parameters
    ----------
    study, fit : the prepared data, and a fit with exact zeros
    min_r2 : the squared correlation from which two markers count as linked

    Returns
    -------
    Loci : strongest first
    """
    if not 0 < min_r2 <= 1:
        raise InputError(f"The linkage threshold must lie between 0 and 1, not {min_r2}.")
    selected = fit.effects.any(axis=1)
    markers, effects = fit.markers[selected], study.per_allele(fit)[selected]
    if markers.size > MAX_MARKERS:
        raise InputError(f"{markers.size:,} markers are too many to group into loci. Raise lam.")
    (rows, lengths), chroms = _centred(study, markers), _chromosomes(study, markers)
    closest, lead_of = np.zeros(markers.size), np.full(markers.size, -1)
    for w in np.argsort(-lengths * np.linalg.norm(effects, axis=1), kind="stable"):
        if lead_of[w] < 0:
            r2 = (rows @ rows[w]) ** 2 * _may_link(chroms, chroms[w])
            r2[w] = np.inf
            lead_of[(r2 >= min_r2) & (r2 > closest)] = w
            closest = np.maximum(closest, r2)

    leads = np.unique(lead_of)
    # Regressing each member on its lead also flips the sign of an oppositely coded marker.
    shares = np.einsum("wn,wn->w", rows, rows[lead_of]) * lengths / lengths[lead_of]
    shares[leads] = 1.0
    totals = np.zeros((leads.size, effects.shape[1]))
    np.add.at(totals, np.searchsorted(leads, lead_of), shares[:, None] * effects)
    order = np.argsort(-lengths[leads] * np.linalg.norm(totals, axis=1), kind="stable")
    members = tuple(markers[lead_of == w] for w in leads[order])
    leads = markers[leads[order]]
    by_trait = _effect_table(study, leads, totals[order])
    return Loci(_locus_table(study, leads, members, by_trait), by_trait, leads, members, min_r2)


def _effect_table(study: Study, leads: np.ndarray, totals: np.ndarray) -> pd.DataFrame:
    loci, traits = np.nonzero(totals)
    own_units = totals[loci, traits] * study.trait_scale[traits]
    # The fitted traits have unit variance only if the study scaled them.
    standardised = totals[loci, traits] / np.nanstd(study.data.Y, axis=0)[traits]
    lead = study.markers.iloc[leads[loci]]
    table = pd.DataFrame(
        {
            "locus": loci + 1,
            "lead_marker": lead["marker"].to_numpy(),
            "counted_allele": lead["counted_allele"].to_numpy(),
            "trait": np.array(study.traits, dtype=object)[traits],
            "effect": standardised,
            "effect_per_allele": own_units,
        }
    )
    # Rounded, so that fused effects keep the traits' order.
    return table.iloc[np.lexsort((-np.abs(standardised).round(10), loci))].reset_index(drop=True)


def _locus_table(
    study: Study, leads: np.ndarray, members: tuple[np.ndarray, ...], effects: pd.DataFrame
) -> pd.DataFrame:
    lead = study.markers.iloc[leads].reset_index(drop=True)
    number = pd.RangeIndex(1, leads.size + 1)
    sizes = np.array([part.size for part in members], dtype=np.int64)
    every = study.markers.iloc[np.concatenate([leads[:0], *members])]
    by_marker, by_trait = every.groupby(np.repeat(number, sizes)), effects.groupby("locus")
    top = by_trait.first().reindex(number)
    return pd.DataFrame(
        {
            "locus": number,
            "chrom": lead["chrom"],
            "start": by_marker["span_start"].min().to_numpy(),
            "end": by_marker["span_end"].max().to_numpy(),
            "lead_marker": lead["marker"],
            "lead_pos": lead["pos"],
            "counted_allele": lead["counted_allele"],
            "other_allele": lead["other_allele"],
            "n_markers": sizes,
            "markers": by_marker["marker"].agg("; ".join).to_numpy(),
            "n_traits": by_trait.size().reindex(number, fill_value=0).to_numpy(),
            "traits": by_trait["trait"].agg("; ".join).reindex(number).to_numpy(),
            "top_trait": top["trait"].to_numpy(),
            "effect": top["effect"].to_numpy(),
            "effect_per_allele": top["effect_per_allele"].to_numpy(),
        }
    )
