"""The greedy loop, and the local search that is built on it."""
