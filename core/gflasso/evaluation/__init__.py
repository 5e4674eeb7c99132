"""The comparison of models, and the race of solvers."""
