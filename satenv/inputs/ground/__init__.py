"""The readers of targets and regions."""
