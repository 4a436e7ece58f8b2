"""The task of a user's own set function."""
