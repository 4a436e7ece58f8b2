"""Where satellites and the Sun are, and who sees what."""
