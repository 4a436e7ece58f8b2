"""The Lorenz-63 truth, and the filters that estimate it."""
