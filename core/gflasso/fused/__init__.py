"""The general fused lasso: one response, any smooth convex loss, a graph over the inputs."""

from gflasso.fused.edges import chain_edges, grid_edges
from gflasso.fused.losses import LogisticLoss, Loss, SquaredLoss
from gflasso.fused.signal import approximate_signal

__all__ = ["LogisticLoss", "Loss", "SquaredLoss", "approximate_signal", "chain_edges", "grid_edges"]
