"""What tables and named arrays mean, whatever format they came in."""
