"""Recognising a file by its content, and listing its items."""

import zipfile
from collections import Counter
from functools import lru_cache
from pathlib import Path

from ..core.errors import InputError
from ..core.limits import check_archive, reading
from .formats import acquisition, hdf5, matlab, numpy_files, nwb, spreadsheet, suite2p, text
from .items import Item

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SAVED_FIT = "gpcdl_format.npy"
_BINARY_SUFFIXES = (".npy", ".npz", ".mat", ".nwb", ".h5", ".xlsx")


def scan(path: Path) -> list[Item]:
    with reading(path.name or str(path)):
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        stamps = tuple(
            (file.name, (s := file.stat()).st_mtime_ns, s.st_ctime_ns, s.st_size) for file in files
        )
        # A small file is quick to read again, and could be rewritten within the clock's resolution.
        is_large = sum(stamp[-1] for stamp in stamps) > 500_000
        items = _remembered(path.absolute(), stamps) if is_large else _scan(path.absolute())
    if not items:
        raise InputError(f"{path.name} holds no arrays of numbers, so there is nothing to read.")
    return items


@lru_cache(maxsize=1)
def _remembered(path: Path, stamps: object) -> list[Item]:
    return _scan(path)


def _scan(path: Path) -> list[Item]:
    items, seen = _folder(path) if path.is_dir() else _file(path), Counter[str]()
    for item in items:
        seen[item.name] += 1
        item.name += f" ({seen[item.name]})" if seen[item.name] > 1 else ""
    return items


def _folder(path: Path) -> list[Item]:
    if (path / "spike_times.npy").is_file():
        return numpy_files.kilosort_items(path)
    if suite2p.is_plane(path):
        return suite2p.folder_items(path)
    if readers := acquisition.readers_for(path):
        return acquisition.items(path, readers)
    raise InputError(f"{path.name} is a folder with no spike_times.npy. Give a file, or a Kilosort folder.")


def _file(path: Path) -> list[Item]:
    with path.open("rb") as file:
        head = file.read(520)
    if not head:
        raise InputError(f"{path.name} is empty. Copy or save it again.")
    if head.startswith(b"\x93NUMPY"):
        return numpy_files.npy_items(path)
    if head.startswith(b"PK\x03\x04"):
        return _archive(path)
    if head[512:] == _HDF5 and head.startswith(b"MATLAB"):
        return matlab.v73_items(path)
    if head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"):
        return matlab.v5_items(path)
    if head.startswith(_HDF5) or head[512:] == _HDF5:
        with hdf5.opened(path) as file:
            is_nwb = "nwb_version" in file.attrs or "nwb_version" in list(file)
        return nwb.items(path) if is_nwb else hdf5.items(path)
    if head.startswith(_OLD_EXCEL):
        return spreadsheet.items(path)
    if head[:1] == b"\x80" and head[1:2] in b"\x02\x03\x04\x05":
        raise numpy_files.refuse_pickle(path.name)
    is_text = b"\0" not in head and head[:1] in b"#-+.0123456789"
    if not is_text and (readers := acquisition.readers_for(path)):
        try:
            return acquisition.items(path, readers)
        except Exception:
            # Suffixes such as .dat belong to many programs, and to plain text.
            if b"\0" in head:
                raise
    if path.suffix.lower() in _BINARY_SUFFIXES and not is_text and b"\n" not in head:
        raise EOFError
    return text.items(path)


def _archive(path: Path) -> list[Item]:
    with zipfile.ZipFile(path) as archive:
        check_archive(archive)
        names = archive.namelist()
    if _SAVED_FIT in names:
        raise InputError(f"{path.name} is a saved fit. Open it with gpcdl.load, or with gpcdl-dashboard.")
    if "[Content_Types].xml" in names or "content.xml" in names:
        return spreadsheet.items(path)
    return numpy_files.npz_items(path)
