"""What surrounds the tabs: the sidebar and the export dialog."""
