"""What the lessons compute. Nothing here touches the page, so it can run on a worker."""
