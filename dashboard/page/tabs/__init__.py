"""The page's tabs. Each is built when it is first opened, and computes only while it is in view."""
