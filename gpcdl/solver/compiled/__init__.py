"""All of the Numba: the inner loops, and the records that they read and write."""
