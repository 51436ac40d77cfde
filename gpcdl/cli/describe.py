"""`gpcdl describe`."""

import argparse
from collections.abc import Sequence

from .. import describe
from .terminal import command_line, say, show_table

_MOST_LISTED = 12


def run(arguments: argparse.Namespace) -> None:
    entries = describe(arguments.file)
    show_table([("name", "kind", "holds"), *((entry.name, entry.kind, entry.detail) for entry in entries)])
    first = next((entry for entry in entries if entry.kind != "events"), None)
    if first is None:
        return
    say()
    roles = [f"{title}={role}" for title, role in first.table.columns.items()] if first.table else []
    choices = {"columns": roles, "select": first.parts, "layout": first.layouts, "align": first.alignments}
    for flag, names in choices.items():
        if names:
            say(f"--{flag} for {first.name}: {_listed(names)}")
    if first.kind != "table":
        flags = [word for name, value in first.options.items() for word in _flag(name, value)]
        command = command_line(["gpcdl", "fit", str(arguments.file), *flags, "-o", "fit.npz"])
        say(f"To fit {first.name}: {command}")
    if first.guessed:
        guessed = ", ".join("--" + name.replace("_", "-") for name in first.guessed)
        say(f"Check {guessed}: the file does not settle {'them' if len(first.guessed) > 1 else 'it'}.")
    if doubt := (first.table and first.table.doubt) or first.question:
        say(doubt)


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_LISTED:
        names = [*names[: _MOST_LISTED - 1], "...", names[-1]]
    return " | ".join(names)


def _flag(name: str, value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    text = ",".join(f"{item:.12g}" if isinstance(item, float) else str(item) for item in items)
    flag = "--" + name.replace("_", "-")
    return (f"{flag}={text}",) if text.startswith("-") else (flag, text)
