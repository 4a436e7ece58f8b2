"""The set functions, and the problems that they sit in."""
