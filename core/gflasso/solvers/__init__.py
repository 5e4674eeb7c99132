"""Solvers: one a file, all returning a `Fit`."""
