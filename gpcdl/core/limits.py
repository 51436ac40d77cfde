"""Limits on input, set well above real use, and the one error that a damaged file may raise."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from .errors import InputError

MOST_VALUES = 250_000_000
MOST_UNPACKED_BYTES = 1_000_000_000
MOST_TEXT_BYTES = 500_000_000
MOST_NESTING = 32
MOST_ENTRIES = 100_000


def check_values(count: float, what: str, way_out: str = "Save a shorter part of it.") -> None:
    if not count <= MOST_VALUES:
        raise InputError(
            f"{what} would hold {count:.3g} values, past the limit of {MOST_VALUES:,}. {way_out}"
        )


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"The file unpacks to more than the limit of {MOST_UNPACKED_BYTES // 10**6:,} MB. "
            "Save only what you need, or use NWB, MATLAB v7.3 or .npy, which are read in part."
        )


def check_archive(archive: zipfile.ZipFile) -> None:
    check_entries(len(archive.infolist()))
    check_unpacked(sum(member.file_size for member in archive.infolist()))


def check_nesting(depth: int) -> None:
    if depth > MOST_NESTING:
        raise InputError(f"The file is nested past the limit of {MOST_NESTING} levels. Save the data alone.")


def check_entries(count: int) -> None:
    if count > MOST_ENTRIES:
        raise InputError(
            f"The file has more than the limit of {MOST_ENTRIES:,} entries. Save only what you need."
        )


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Parsers fail on a damaged file in more ways than can be listed, so all of them become `InputError`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
        raise InputError(f"{name} cannot be opened: {error.strerror or 'a part is missing'}.") from error
    except MemoryError as error:
        raise InputError(
            f"There is not enough memory to read {name}. Give crop, or a larger bin_width."
        ) from error
    except BaseException as error:
        raise InputError(
            f"{name} cannot be read: it is cut short or damaged. Copy or save it again."
        ) from error
