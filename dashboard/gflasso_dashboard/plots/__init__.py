"""Bokeh figures, and the functions that reduce arrays to what a figure shows."""
