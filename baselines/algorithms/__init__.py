"""Selection algorithms as pure functions, with no environment."""
