"""The readers of TLE and OMM files."""
