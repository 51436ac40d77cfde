"""Simulated recordings with their ground truth. `python -m gpcdl_sample_data.make` writes the files."""

from .samples import SAMPLES, Sample, load

__all__ = ["SAMPLES", "Sample", "load"]
