"""A file, or a folder of them, arriving from the browser."""

import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import gpcdl

MOST_UPLOAD_BYTES = 1_000_000_000
MOST_FILES = 5000

# Other formats of neo's can name further files, which would let a visitor name the server's.
_SAFE_SUFFIXES = re.compile(
    r"|\.(abf|smr|plx|nex|wcp|axgd|axgx|edr|[eb]df|rhd|rhs|trc|nev|ns[1-6]|ncs|nse|ntt|lfp|eeg|xml|hea|dat|oebin"
    r"|continuous|events|spikes|np[yz]|mat|nwb|h5|hdf5|xls[xb]?|ods|[ct]sv|txt|atf|py|gz|bz2|xz)"
)
_BESIDE_DATA = (".xml", ".dat")
# Of a folder with the first of these, only the others are read. Raw data beside them can be gigabytes.
_ENOUGH = {
    "spike_times.npy": r"spike_(times|clusters|templates)\.npy|params\.py|cluster_(group|KSLabel)\.tsv",
    "F.npy": r"(F|Fneu|spks|iscell|ops|settings)(_chan2)?\.npy",
}
_FORBIDDEN = r'[\0-\x1f/\\<>:"|?*]|^(?=(?i:con|prn|aux|nul|com\d|lpt\d)\b)' if os.name == "nt" else r"[\0/\\]"
_LONGEST_NAME = 200
_DEEPEST = 10

Listing = Sequence[tuple[str, int]]


class Upload:
    """It arrives in chunks, into a folder of its own that goes when this object does.

    `files` are the paths and sizes in the folder `name`, or with no name of files that were chosen together.
    `wanted` numbers those that are to be sent, in order. `path` is what to read, and keeps its own name,
    since the name of a file of one array is that array's.
    """

    def __init__(self, name: str, files: Listing) -> None:
        self.wanted = _wanted(files) if len(files) > 1 or name else [0]
        sizes = [files[at][1] for at in self.wanted]
        title = name or ", ".join(path for path, _ in files[:3])
        if not sizes:
            raise gpcdl.InputError(f"{title} holds no file that GPCDL can read.")
        if min(sizes) < 0 or sum(sizes) > MOST_UPLOAD_BYTES or len(sizes) > MOST_FILES:
            raise gpcdl.InputError(
                f"{title} is past the upload limit of {MOST_UPLOAD_BYTES // 10**6:,} MB in "
                f"{MOST_FILES:,} files. Name it on the command line instead: gpcdl-dashboard FILE."
            )
        root = tempfile.mkdtemp(prefix="gpcdl-")
        self.discard = weakref.finalize(self, shutil.rmtree, root, ignore_errors=True)
        folder = Path(root, _safe_part(name or "files"))
        paths = [folder.joinpath(*_safe_parts(files[at][0])) for at in self.wanted]
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
        self._owed = [(path, size) for path, size in zip(paths, sizes, strict=True) if size]
        data = [at for at, path in enumerate(paths) if len(paths) == 1 or path.suffix not in _BESIDE_DATA]
        if not name and len(data) == 1:
            self.path, self.name = paths[data[0]], files[self.wanted[data[0]]][0][:_LONGEST_NAME]
            self.name_in_code = self.name
        else:
            self.path, self.name, self.name_in_code = folder, title[:_LONGEST_NAME], name or "."

    @property
    def is_whole(self) -> bool:
        return not self._owed

    def add(self, chunk: bytes) -> None:
        """A chunk belongs to the first file that is not yet whole."""
        if not self._owed or len(chunk) > self._owed[0][1]:
            raise gpcdl.InputError(f"{self.name} is larger than it claimed. Upload it again.")
        path, left = self._owed[0]
        with path.open("ab") as file:
            file.write(chunk)
        self._owed[:1] = [(path, left - len(chunk))] * (left > len(chunk))


def _wanted(files: Listing) -> list[int]:
    paths = [PurePosixPath(path) for path, _ in files]
    patterns = [enough for mark, enough in _ENOUGH.items() if any(path.name == mark for path in paths)]
    return [
        at
        for at, path in enumerate(paths)
        if not any(part.startswith(".") for part in path.parts)
        and _SAFE_SUFFIXES.fullmatch(path.suffix.lower())
        if not patterns or re.fullmatch(patterns[0], path.name)
    ]


def _safe_parts(path: str) -> list[str]:
    *folders, name = [_safe_part(part) for part in path.split("/") if part.strip(". ")][-_DEEPEST:] or ["_"]
    is_safe = _SAFE_SUFFIXES.fullmatch(Path(name).suffix.lower())
    return [*folders, name if is_safe else Path(name).stem + ".data"]


def _safe_part(name: str) -> str:
    short = re.sub(_FORBIDDEN, "_", name).encode(errors="replace")[-_LONGEST_NAME:].decode(errors="ignore")
    return short.rstrip(". ") or "_"
