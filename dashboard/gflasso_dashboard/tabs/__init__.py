"""The tabs, one a package."""
