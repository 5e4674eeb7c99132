"""Choosing the penalties, and judging what they select."""

from gflasso.parallel.workers import Workers
from gflasso.selection.crossval import cross_validate
from gflasso.selection.families import family_groups
from gflasso.selection.floor import noise_floor, study_noise_floor
from gflasso.selection.grid import MODELS, Grid, make_grid, model_problem
from gflasso.selection.path import Path, gamma_path, lam_path
from gflasso.selection.samples import Arrays, k_folds, validation_split
from gflasso.selection.stability import Stability, stability_selection
from gflasso.selection.surface import RULES, Choice, CrossValidation

__all__ = [
    "MODELS",
    "RULES",
    "Arrays",
    "Choice",
    "CrossValidation",
    "Grid",
    "Path",
    "Stability",
    "Workers",
    "cross_validate",
    "family_groups",
    "gamma_path",
    "k_folds",
    "lam_path",
    "make_grid",
    "model_problem",
    "noise_floor",
    "stability_selection",
    "study_noise_floor",
    "validation_split",
]
