"""Users' own models: zips, spaces, normalisation, imports and seeding."""
