"""Constellations, from Walker patterns and files, and where they are."""
