"""Finding and fetching the real, public recordings."""
