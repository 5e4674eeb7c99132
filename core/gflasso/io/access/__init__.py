"""From a path to bytes: files, archives, limits and isolated decoders."""
