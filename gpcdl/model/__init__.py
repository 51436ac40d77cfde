"""Kernels, likelihoods and noise."""
