"""What is done with a fit: the Wiener view, scores and comparisons."""
