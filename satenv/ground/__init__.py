"""Targets, regions, the coverage grid, and what a satellite sees of them."""
