"""The colours for data. They are of middle lightness, so that they read on light and dark."""

POSITIVE, NEGATIVE = "#e2703a", "#3b8bd9"
EXACT, PROXGRAD = "#14a38b", "#9a6fe0"
NEUTRAL = "#8590a0"
# Linkage with a lead marker, for r² from 0, 0.2, 0.4, 0.6 and 0.8.
LINKAGE = ("#8590a0", "#3b8bd9", "#14a38b", "#d4a017", "#d9442e")
CHROMOSOMES = ("#5b86b8", "#9aa7b8")  # in turn
MODULES = (
    "#3b8bd9", "#e2703a", "#14a38b", "#9a6fe0", "#d4a017", "#d6609a", "#6aa84f", "#56b4e9",
    "#b5654a", "#5f6fd0", "#a3b82e", "#d9442e", "#f2a6c4", "#0e7490", "#c9a97a", "#a23b9c",
    "#7fd6b0", "#8a7a1a", "#c5b3f2", "#b03060", "#f0cf4a", "#2f7d3b", "#f7a878", "#22c7d6",
)  # fmt: skip
