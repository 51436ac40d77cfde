"""The `gpcdl-report` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

import gpcdl

from .export.report import report_of
from .state.datasets import saved_fit
from .state.scene import Scene

_FIGURES = ("raster", "templates", "psd", "gain")


def main(argv: Sequence[str] | None = None) -> int:
    # A legacy console has no ν, and must not stop the help.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    parser = argparse.ArgumentParser(
        prog="gpcdl-report",
        description="Fit a recording, or open a saved fit, and write one HTML file that works offline.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="A data file, a Kilosort folder or a saved fit."
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.html", help="The report.")
    parser.add_argument("--svg", action="store_true", help="Also write the four figures beside it, as SVG.")
    parser.add_argument("--overwrite", "--force", action="store_true", help="Replace files that exist.")
    parser.add_argument("-q", "--quiet", action="store_true", help="Print only errors.")
    gpcdl.add_flags(parser)
    try:
        _run(parser.parse_args(argv))
    except (gpcdl.InputError, OSError) as error:
        print(f"gpcdl-report: error: {' '.join(str(error).split())}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _run(arguments: argparse.Namespace) -> None:
    output: Path = arguments.output
    figures = {name: output.with_name(f"{output.stem}.{name}.svg") for name in _FIGURES if arguments.svg}
    for path in (output, *figures.values()):
        if path.exists() and (not arguments.overwrite or path.samefile(arguments.file)):
            raise gpcdl.InputError(f"{path} exists. Give another name after -o, or add --overwrite.")
    output.parent.mkdir(parents=True, exist_ok=True)
    fit = _fit_for(arguments)
    output.write_text(report_of(fit, progress=not arguments.quiet), encoding="utf-8")
    for name, path in figures.items():
        from .export.svg import svg_of

        path.write_bytes(svg_of(name, Scene.of(fit)))
    if not arguments.quiet:
        print(f"Wrote {', '.join(map(str, (output, *figures.values())))}")


def _fit_for(arguments: argparse.Namespace) -> gpcdl.Fit:
    saved = saved_fit(arguments.file)
    if saved is None:
        recording, settings = gpcdl.read(arguments.file, **arguments.reading), gpcdl.Settings()
    elif arguments.reading:
        raise gpcdl.InputError("A saved fit has been read already. Drop the options for reading.")
    elif not arguments.settings:
        return saved
    else:
        recording, settings = saved.recording, saved.settings
    return gpcdl.fit(recording, settings, progress=not arguments.quiet, **arguments.settings)


if __name__ == "__main__":
    sys.exit(main())
