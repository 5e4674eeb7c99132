"""The sidebar and the tabs, one a file."""
