"""The graph-guided fused lasso."""

from gflasso.version import __version__

__all__ = ["__version__"]
