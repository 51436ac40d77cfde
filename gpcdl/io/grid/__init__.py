"""From times and samples to trials on a grid of bins."""
