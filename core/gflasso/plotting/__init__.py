"""matplotlib figures, and the layout, pooling and palette that the dashboard shares."""
