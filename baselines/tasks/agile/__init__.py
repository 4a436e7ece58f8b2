"""Agile satellites: the search and the bound that plans and policies share."""
