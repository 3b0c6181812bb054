"""The bench's wiring: ports, audio inputs, clock, panel and hooks."""
