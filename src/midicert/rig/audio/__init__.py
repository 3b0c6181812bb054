"""Ways to record an instrument."""
