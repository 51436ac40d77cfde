"""What is read off a solution: scores, checks and the Wiener view."""
