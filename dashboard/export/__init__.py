"""What leaves the page: files to download, and the offline report."""
