"""What the public functions take as data."""

from numpy.typing import ArrayLike

from .arrays import Floats
from .recording import Recording, as_recording

__all__ = ["Data", "as_recording", "by_channel"]

# Objects of pandas, neo and pynapple are taken too.
Data = Recording | ArrayLike


def by_channel(recording: Recording) -> Floats:
    """The values as (J, M, N), whether or not they have channels."""
    return recording.values.reshape(recording.n_trials, recording.n_channels, recording.n_bins)
