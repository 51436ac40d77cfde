"""What the public functions take as data."""

from numpy.typing import ArrayLike

from .recording import Recording, as_recording

__all__ = ["Data", "as_recording"]

# Objects of pandas, neo and pynapple are taken too.
Data = Recording | ArrayLike
