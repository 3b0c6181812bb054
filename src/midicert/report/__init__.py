"""The record of a run, and one writer for each format."""
