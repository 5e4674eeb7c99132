"""The gflasso dashboard."""
