"""What every other layer builds on: errors, arrays, recordings, settings, limits and threads."""
