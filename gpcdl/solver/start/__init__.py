"""Finding templates with no hint."""
