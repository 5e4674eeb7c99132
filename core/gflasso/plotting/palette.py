"""The colours for data. They are of middle lightness, so that they read on light and dark."""

POSITIVE, NEGATIVE = "#e2703a", "#3b8bd9"
EXACT, PROXGRAD = "#14a38b", "#9a6fe0"
NEUTRAL = "#8590a0"
