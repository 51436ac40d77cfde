"""Recognising a file by its content, or a folder by what is in it."""

import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError
from ..core.limits import check_archive
from .formats import (
    acquisition,
    edf,
    hdf5,
    kilosort,
    matlab,
    numpy_files,
    nwb,
    spreadsheet,
    suite2p,
    text,
    wfdb,
)
from .items import Item, listed
from .table import Found

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SAVED_FIT = "gpcdl_format.npy"
_BINARY_SUFFIXES = (".npy", ".npz", ".mat", ".nwb", ".h5", ".xlsx")
_SIDE_FILES = (".xml", ".dat", ".md", ".json", ".ini", ".log", ".db", ".atr")
_NOT_READ = {
    b"PAR1": "Parquet. Read it with pandas, and give GPCDL the DataFrame.",
    b"ARROW1": "Feather. Read it with pandas, and give GPCDL the DataFrame.",
    b"TDSm": "LabVIEW's TDMS. Read it with npTDMS, and save it as .npy or CSV.",
    b"RIFF": "a WAV or AVI file. Read sound with scipy.io.wavfile, and save it as .npy.",
    b"II*\0": "a TIFF image. Extract its cells' traces first, as suite2p does.",
    b"MM\0*": "a TIFF image. Extract its cells' traces first, as suite2p does.",
}
_DEEPEST_FOLDER = 3


def scan(path: Path) -> Sequence[Found]:
    return _folder(path) if path.is_dir() else _file(path)


def _folder(path: Path) -> Sequence[Found]:
    if (found := _known_folder(path, 0)) is not None:
        return found
    files = [file for file in _visible(path) if file.is_file()]
    data = [file for file in files if file.suffix.lower() not in _SIDE_FILES] or [
        file for file in files if file.suffix.lower() == ".dat"
    ]
    if len(data) == 1:
        return _file(data[0])
    held = f"It holds {listed([file.name for file in data])}: open one of them." if data else "Give a file."
    raise InputError(f"{path.name} is not a folder of Kilosort, suite2p, Open Ephys or the like. {held}")


def _visible(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if not file.name.startswith("."))


def _known_folder(path: Path, depth: int) -> Sequence[Found] | None:
    """What a program wrote here, or in the folders below."""
    if any((path / name).is_file() for name in (".zgroup", "zarr.json")):
        raise InputError(
            f"{path.name} is in Zarr, and Zarr NWB is not read. Export it to HDF5 with hdmf-zarr."
        )
    if kilosort.is_sorting(path):
        return kilosort.items(path)
    if suite2p.is_plane(path):
        return suite2p.folder_items(path)
    if any(next(path.glob("*/" * level + "structure.oebin"), None) for level in range(4)):
        from neo.rawio import OpenEphysBinaryRawIO

        return acquisition.items(path, [OpenEphysBinaryRawIO])
    if readers := acquisition.readers_for(path):
        return acquisition.items(path, readers)
    inner = [folder for folder in _visible(path) if folder.is_dir()] if depth < _DEEPEST_FOLDER else []
    known = {folder.name: found for folder in inner[:100] if (found := _known_folder(folder, depth + 1))}
    if len(known) < 2:
        return next(iter(known.values()), None)
    return [
        replace(one, name=f"{name}/{one.name}", group=one.group and f"{name}/{one.group}")
        for name, found in known.items()
        for one in found
        if isinstance(one, Item)
    ]


def _file(path: Path) -> Sequence[Found]:
    with path.open("rb") as file:
        head = file.read(520)
    if not head:
        raise InputError(f"{path.name} is empty. Copy or save it again.")
    if (header := wfdb.header_for(path)) is not None:
        return wfdb.items(header)
    if head.startswith(b"\x93NUMPY"):
        return numpy_files.npy_items(path)
    if head.startswith(b"PK\x03\x04"):
        return _archive(path)
    if head.startswith(b"MATLAB") and (head[512:] == _HDF5 or head[126:128] in (b"IM", b"MI")):
        return matlab.items(path, is_hdf5=head[512:] == _HDF5)
    if head.startswith(_HDF5) or head[512:] == _HDF5:
        root = hdf5.opened(path)
        return nwb.items(path) if "nwb_version" in (*root.attrs, *root) else hdf5.items(path)
    if head.startswith(_OLD_EXCEL):
        return spreadsheet.tables_in(path)
    if edf.is_edf(head):
        return edf.items(path)
    if head[:1] == b"\x80" and head[1:2] in b"\x02\x03\x04\x05":
        raise numpy_files.refuse_pickle(path.name)
    for mark, packer in text.PACKERS.items():
        if head.startswith(mark):
            return [text.table_in(path, packer)]
    for mark, what in _NOT_READ.items():
        if head.startswith(mark) and b"\0" in head:
            raise InputError(f"{path.name} is {what}")
    return _by_suffix(path, head)


def _by_suffix(path: Path, head: bytes) -> Sequence[Found]:
    is_text = b"\0" not in head and head[:1] in b"#-+.0123456789"
    if not is_text and path.suffix.lower() == ".ncs":
        raise InputError(f"{path.name} is one file of a Neuralynx recording. Open its folder.")
    if not is_text and (readers := acquisition.readers_for(path)):
        try:
            return acquisition.items(path, readers)
        except InputError:
            # Suffixes such as .dat belong to many programs, and to plain text.
            if b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff")):
                raise
    if path.suffix.lower() in _BINARY_SUFFIXES and not is_text and b"\n" not in head:
        raise InputError(f"{path.name} does not begin as a {path.suffix} file does. Copy or save it again.")
    return [text.table_in(path)]


def _archive(path: Path) -> Sequence[Found]:
    with zipfile.ZipFile(path) as archive:
        check_archive(archive)
        names = archive.namelist()
    if _SAVED_FIT in names:
        raise InputError(f"{path.name} is a saved fit. Open it with gpcdl.load, or with gpcdl-dashboard.")
    if "[Content_Types].xml" in names or "content.xml" in names:
        return spreadsheet.tables_in(path)
    return numpy_files.npz_items(path)
