"""Write reference.md from the docstrings of the public names: `python docs/make_reference.py`."""

import inspect
import re
import typing
from collections.abc import Callable, Iterator
from pathlib import Path

import gpcdl

PAGE = Path(__file__).with_name("reference.md")
HEADING = """# Reference

Every name in `gpcdl.__all__`. [The library](library.md) is the guide to them. This page is made from
their docstrings by `python docs/make_reference.py`."""
_ARGUMENT = re.compile(r"^(\w+(?:=\S+)?): ", re.MULTILINE)


def reference() -> str:
    names = sorted(gpcdl.__all__, key=lambda name: (name[0].isupper(), name))
    index = " · ".join(f"[`{name}`](#gpcdl{name.lower()}{'-1' * _is_second(name)})" for name in names)
    parts = [HEADING, index]
    returned: dict[str, type] = {}
    for name in names:
        item = getattr(gpcdl, name)
        members = dict(_members(item)) if inspect.isclass(item) else {}
        parts += [f"## gpcdl.{name}", *_entry(name, item)]
        for member, value in members.items():
            parts += [f"### {name}.{member}", *_entry(member, value)]
        for function in filter(inspect.isfunction, (item, *members.values())):
            returned |= {kind.__name__: kind for kind in _own_types(function.__annotations__.get("return"))}
    parts.append("## What they return")
    for name in sorted(returned.keys() - set(names)):
        parts += [f"### {name}", _markdown(returned[name].__doc__)]
    return "\n\n".join(part for part in parts if part) + "\n"


def _is_second(name: str) -> bool:
    """Anchors ignore case, so `Fit` gets a number after `fit`."""
    return name != name.lower() and name.lower() in gpcdl.__all__


def _members(kind: type) -> Iterator[tuple[str, object]]:
    """The methods and properties that this package gave it and documented."""
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("gpcdl.")]
    for name in sorted({name for base in ours for name in vars(base) if not name.startswith("_")}):
        value = inspect.getattr_static(kind, name)
        value = value.__func__ if isinstance(value, staticmethod) else value
        if (inspect.isfunction(value) or isinstance(value, property)) and value.__doc__:
            yield name, value


def _own_types(annotation: object) -> Iterator[type]:
    for inner in typing.get_args(annotation):
        yield from _own_types(inner)
    if inspect.isclass(annotation) and annotation.__module__.startswith("gpcdl."):
        yield annotation


def _entry(name: str, item: typing.Any) -> list[str]:
    is_called = inspect.isfunction(item) or item in (gpcdl.Recording, gpcdl.Settings)
    return [f"`{name}{_signature(item)}`" if is_called else "", _markdown(item.__doc__)]


def _signature(function: Callable[..., object]) -> str:
    """Without the types, whose text is long and differs between versions of NumPy."""
    parameters = inspect.signature(function).parameters.values()
    return str(
        inspect.Signature([one.replace(annotation=one.empty) for one in parameters if one.name != "self"])
    )


def _markdown(docstring: str | None) -> str:
    return "\n\n".join(map(_paragraph, inspect.cleandoc(docstring or "").split("\n\n")))


def _paragraph(text: str) -> str:
    if text.startswith(">>>"):
        return f"```pycon\n{text}\n```"
    if text.startswith("Parameters\n---"):
        text = re.sub(r"^(\w+)\n +", r"\1: ", text.split("\n", 2)[2], flags=re.MULTILINE)
    if _ARGUMENT.match(text):
        return _ARGUMENT.sub(r"- `\1`: ", text).replace("\n    ", "\n  ")
    return text


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
