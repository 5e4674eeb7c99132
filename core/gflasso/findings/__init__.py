"""From coefficients to what a geneticist reads."""
