"""Tables, charts, pages and pictures."""
