"""One visitor's state and background work."""
