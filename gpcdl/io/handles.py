"""Open files. One call of `read` or `describe` shares them, and none is left open after it."""

import struct
import zipfile
import zlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar, cast

from ..core import limits
from ..core.errors import InputError

_Handle = TypeVar("_Handle")
_open: ContextVar[dict[Hashable, tuple[object, ExitStack]]] = ContextVar("open files")
_SIGNS_OF_DAMAGE = (EOFError, zipfile.BadZipFile, zlib.error, struct.error)
_WORDS_OF_DAMAGE = ("truncated file", "EOF: reading")
_LONGEST_CAUSE = 160


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Within this, `shared` files stay open, and every failure becomes an `InputError`."""
    with limits.reading(name), ExitStack() as stack:
        if _open.get(None) is None:
            stack.callback(_open.reset, _open.set({}))
            stack.callback(close_all)
        try:
            yield
        except (InputError, MemoryError, FileNotFoundError, PermissionError, *_SIGNS_OF_DAMAGE):
            raise
        except Exception as error:
            if any(sign in str(error) for sign in _WORDS_OF_DAMAGE):
                raise
            raise InputError(f"{name} cannot be read: {cause_of(error)}. Export it again.") from error


def cause_of(error: Exception) -> str:
    """A parser's complaint, as part of one sentence."""
    first_line = str(error).strip().partition("\n")[0][:_LONGEST_CAUSE].rstrip(". ")
    return f"its reader stopped with {type(error).__name__}" + (f" ({first_line})" if first_line else "")


def shared(key: Hashable, opener: Callable[[], AbstractContextManager[_Handle]]) -> _Handle:
    """What `opener` gives, opened at most once in the enclosing `reading`."""
    handles = _open.get()
    if key not in handles:
        closer = ExitStack()
        handles[key] = closer.enter_context(opener()), closer
    return cast(_Handle, handles[key][0])


def close_all() -> None:
    handles = _open.get()
    while handles:
        handles.popitem()[1][1].close()
