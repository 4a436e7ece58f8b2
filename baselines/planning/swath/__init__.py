"""Plans of whole steps, in each of which a satellite records its swath or does not."""
