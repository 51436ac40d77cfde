"""One reader for each format. Each lists the items in a file."""
