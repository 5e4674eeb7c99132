"""Figures: Bokeh ones that follow a slider, and HoloViews charts that do not."""
