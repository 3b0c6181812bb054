"""The `midicert` command."""
