"""A whole analysis, and the one file that keeps it."""

from gflasso.analysis.file import SUFFIX, is_analysis, open_analysis, save_analysis
from gflasso.analysis.model import Analysis, Origin

__all__ = ["SUFFIX", "Analysis", "Origin", "is_analysis", "open_analysis", "save_analysis"]
