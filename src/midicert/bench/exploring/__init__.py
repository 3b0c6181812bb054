"""Random playing, held against a model of the device file, and shrunk to a recipe where it fails."""
