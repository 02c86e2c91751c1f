"""Makes a map from a whole log, closing its loops."""
