"""Running policies on the same seeded episodes, and comparing them."""
