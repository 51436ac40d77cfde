"""Writing a file so that an interruption leaves the old one whole."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from .errors import InputError

UNFINISHED = ".gpcdl-*.part"


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.parent / UNFINISHED.replace("*", uuid.uuid4().hex)
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from error
    finally:
        with suppress(OSError):
            partial.unlink()
