"""The files that one fit is written to."""

import io
import os
import tempfile
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.atomic import write_atomically
from ..core.errors import InputError
from ..exports.columns import TABLES
from ..exports.tables import export

if TYPE_CHECKING:
    from ..result import Fit


def output_paths(saved: Path, exports: Collection[str]) -> dict[str, Path]:
    """Each file by what it holds. The fit comes last, so that it exists only once the others do."""
    paths = {table: saved.with_name(f"{saved.stem}.{table}.csv") for table in TABLES if "csv" in exports}
    paths |= {kind: saved.with_name(f"{saved.stem}.{kind}") for kind in ("mat", "xlsx") if kind in exports}
    return paths | {"fit": saved}


def rendered(fit: "Fit", kinds: Iterable[str]) -> dict[str, bytes]:
    contents = {}
    for kind in kinds:
        file = io.BytesIO()
        if kind == "fit":
            fit.save(file)
        else:
            export(fit, file, kind)
        contents[kind] = file.getvalue()
    return contents


def write_all(paths: dict[str, Path], contents: dict[str, bytes]) -> None:
    for kind, content in contents.items():
        write_atomically(paths[kind], content)


def check_targets(paths: Iterable[Path], source: Path, *, overwrite: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give a file name, or add --all to fit every unit.")
        if path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"{path} is the data file itself. Give another name after -o.")
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} exists. Give another name after -o, or add --overwrite.")


def make_writable_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "It is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Nothing can be written in {folder}. {cause}. Give another place.") from error
