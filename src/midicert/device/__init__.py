"""Device files: what a manual promises, as data."""
