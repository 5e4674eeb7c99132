"""A whole analysis, and the one file that keeps it."""

from gflasso.analysis.model import Analysis, Origin
from gflasso.analysis.saved.file import SUFFIX, is_analysis, open_analysis, save_analysis

__all__ = ["SUFFIX", "Analysis", "Origin", "is_analysis", "open_analysis", "save_analysis"]
