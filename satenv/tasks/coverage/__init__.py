"""The coverage task: the share of the Earth, or of a region, that is in view."""
