"""A fit as tables, for other programs."""
