"""From bytes to cells, and from cells to labelled tables."""
