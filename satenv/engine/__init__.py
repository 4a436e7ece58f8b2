"""A world's state and its step, for any task."""
