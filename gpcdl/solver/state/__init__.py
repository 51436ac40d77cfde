"""The problem, and where a fit stands."""
