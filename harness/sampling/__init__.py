"""Which inputs a target is asked: a seeded sample, then a search for the worst."""
