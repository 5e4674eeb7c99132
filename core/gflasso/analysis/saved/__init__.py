"""The file that keeps an analysis."""
