"""The steps of an iteration. Each takes a state and returns one."""
