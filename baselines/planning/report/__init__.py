"""A plan as a page, with its charts and its map."""
