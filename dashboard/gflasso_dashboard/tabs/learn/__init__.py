"""The lessons: one file draws each, and its namesake in `models` computes it."""
