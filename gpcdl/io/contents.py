"""What a file or an object holds, once its tables have been given their roles."""

import hashlib
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from ..core.errors import InputError
from .formats import objects
from .interpret import prominence, tables
from .items import Item, Refused, Times, listed
from .options import ColumnRoles, Source
from .scan import scan
from .table import ROLES, Found, Role, Table

_SMALL = 500_000
_Given = tuple[tuple[str | int, Role], ...]


@dataclass(frozen=True)
class Contents:
    """`readings` has, by an item's name, how the table that it came from was understood."""

    name: str
    items: Sequence[Item]
    readings: Mapping[str, tables.Reading] = field(default_factory=dict)


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return Path(source).name or str(source)
    return type(source).__name__


def contents_of(source: Source, columns: ColumnRoles | None) -> Contents:
    """Call it within `handles.reading`."""
    given = _checked(columns)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser().absolute()
        return _of_file(path, _fingerprint(path), given)
    if objects.library_of(source):
        return _interpreted(name_of(source), objects.found_in(source), given)
    raise InputError(
        f"Give a path, or a pandas, neo or pynapple object, not {type(source).__name__}. "
        "For an array, use Recording."
    )


def _checked(columns: ColumnRoles | None) -> _Given:
    if columns is None:
        return ()
    if not isinstance(columns, Mapping):
        raise InputError(f"columns must be a dict such as {{'t': 'time'}}, not {type(columns).__name__}.")
    given = []
    for title, word in columns.items():
        role = next((role for role in ROLES if role == str(word).strip().lower()), None)
        if role is None:
            raise InputError(f"In columns, {title!r} cannot be {word!r}. Give one of {', '.join(ROLES)}.")
        given.append((title, role))
    return tuple(given)


def _fingerprint(path: Path) -> tuple[object, ...]:
    """A small file could be rewritten within the resolution of its timestamps, so its bytes count too."""
    if path.is_dir():
        files = [file for level in range(6) for file in sorted(path.glob("*/" * level + "*"))[:1000]]
    else:
        files = [path, *filter(Path.is_file, map(path.with_suffix, (".xml", ".hea", ".dat")))]
    marks: list[object] = []
    for file in filter(Path.is_file, files) if path.is_dir() else files:
        status = file.stat()
        marks.append((file, status.st_mtime_ns, status.st_ctime_ns, status.st_size))
        if status.st_size <= _SMALL and len(marks) < 50:
            marks.append(hashlib.blake2b(file.read_bytes()).digest())
    return tuple(marks)


@lru_cache(maxsize=1)
def _found_in(path: Path, fingerprint: object) -> Sequence[Found]:
    return scan(path)


@lru_cache(maxsize=1)
def _of_file(path: Path, fingerprint: object, given: _Given) -> Contents:
    return _interpreted(name_of(path), _found_in(path, fingerprint), given)


def _interpreted(name: str, found: Sequence[Found], given: _Given) -> Contents:
    own_tables = [one for one in found if isinstance(one, Table)]
    for title, _ in given:
        if all(_column(table, title) is None for table in own_tables):
            held = f"It has {listed(own_tables[0].names, 12)}." if own_tables else "It holds no table."
            raise InputError(f"{name} has no column {title!r}, which columns names. {held}")
    items: list[Item] = []
    sources: list[tables.Reading | None] = []
    for one in found:
        reading = None
        if isinstance(one, Table):
            roles = {at: role for title, role in given if (at := _column(one, title)) is not None}
            reading = tables.interpret(one, roles)
        own = [one] if isinstance(one, Item) else reading.items if reading else ()
        items += own
        sources += [reading] * len(own)
    items = _distinct(prominence.ranked(items))
    _find_peers(items)
    if not any(item.is_listed for item in items):
        problems = [item.problem for item in items if isinstance(item, Refused)]
        raise InputError(
            next(iter(problems), f"{name} holds no arrays of numbers, so there is nothing to read.")
        )
    return Contents(name, items, {item.name: own for item, own in zip(items, sources, strict=True) if own})


def _column(table: Table, title: str | int) -> int | None:
    if not isinstance(title, str):
        return int(title) if 0 <= title < len(table.columns) else None
    if title in table.names:
        return table.names.index(title)
    plain = [name.casefold() for name in table.names]
    wanted = " ".join(title.split()).casefold()
    return plain.index(wanted) if wanted in plain else None


def _find_peers(items: Sequence[Item]) -> None:
    units = [item for item in items if isinstance(item, Times) and item.group and not item.seconds]
    busiest = {item.group: item for item in sorted(units, key=lambda item: item.size)}
    for item in units:
        item.peer = None if busiest[item.group] is item else busiest[item.group]


def _distinct(items: Sequence[Item]) -> list[Item]:
    seen, result = Counter[str](), []
    for item in items:
        seen[item.name] += 1
        result.append(
            item if seen[item.name] == 1 else replace(item, name=f"{item.name} ({seen[item.name]})")
        )
    return result
