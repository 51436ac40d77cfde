"""`gpcdl fit`, for one series."""

import argparse
from typing import TYPE_CHECKING

from .. import InputError, Settings, fit, read
from ..plots.findings_text import summary_rows
from .outputs import check_targets, make_writable_folder, output_paths, rendered, write_all
from .terminal import counted, say, show_table

if TYPE_CHECKING:
    from ..result import Fit


def run(arguments: argparse.Namespace) -> None:
    if arguments.scheduler or arguments.jobs:
        raise InputError("--jobs and --scheduler share out the units of a batch. Add --all, or drop them.")
    check_targets([arguments.output], arguments.file, overwrite=arguments.overwrite)
    if arguments.output.suffix.lower() in (".csv", ".mat", ".xlsx"):
        kind = arguments.output.suffix.lower()[1:]
        raise InputError(f"A fit is saved as .npz. Give such a name after -o, and add --export {kind}.")
    paths = output_paths(arguments.output, arguments.export)
    check_targets(paths.values(), arguments.file, overwrite=arguments.overwrite)
    recording = read(arguments.file, **arguments.reading)
    make_writable_folder(arguments.output.parent)
    if not arguments.quiet:
        say(f"Read {recording.name or arguments.file}: {recording.summary}")
        for note in recording.notes:
            say(f"Note: {note}")
    result = fit(recording, Settings(**arguments.settings), progress=not arguments.quiet)
    write_all(paths, rendered(result, paths))
    if not arguments.quiet:
        _report(result)
        say(f"Wrote {', '.join(map(str, paths.values()))}")


def _report(result: "Fit") -> None:
    ending = "converged in" if result.converged else "not converged after"
    codes = "the same events in every trial" if result.shared_codes else "separate events in each trial"
    if (label := result.settings.group_by) is not None:
        codes = f"the same events within each {label}"
    say(f"Fit: {result.likelihood}, {codes}, {ending} {counted(result.iteration, 'iteration')}")
    rows = [
        (
            index,
            int((result.events["template"] == index).sum()),
            f"{result.lengthscale[index]:.3g}",
            f"{result.variance[index]:.3g}",
            f"{result.effective_dof[index]:.1f}",
        )
        for index in range(len(result.templates))
    ]
    show_table([("template", "events", "lengthscale", "variance", "degrees of freedom"), *rows])
    if len(result.events):
        header, measured = summary_rows(result.summarise(label), label, first_template=0)
        show_table([header, *measured])
    for note in result.notes:
        if note not in result.recording.notes and note not in result.warnings:
            say(f"Note: {note}")
    for warning in result.warnings:
        say(f"Warning: {warning}")
