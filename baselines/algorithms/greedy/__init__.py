"""The full and the lazy greedy, the steps of any greedy loop, and local search."""
