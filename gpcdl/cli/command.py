"""The `gpcdl` command's arguments, and how it ends."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import NoReturn

from ..core.errors import InputError
from ..core.flags import add_flags
from .terminal import complain

_FIT_EXAMPLES = """examples:
  gpcdl fit raster.npy --template-length 125 -o raster-fit.npz
  gpcdl fit session.nwb --select 1001 --align trials/start_time --window 0,8 --bin-width 0.01 -o 1001.npz
  gpcdl fit session.nwb --all --align trials/start_time --window 0,8 --bin-width 0.01 -o fits
  gpcdl fit trace.abf --baseline drift --template-length 400 -o trace.npz --export csv
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        complain(f"error: {message.rstrip('.')}. See '{self.prog} --help'.")
        raise SystemExit(2)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    arguments = _parser().parse_args(argv)
    module = "batch" if getattr(arguments, "all", False) else arguments.command
    try:
        import_module(f".{module}", __package__).run(arguments)
    except InputError as error:
        complain(f"error: {error}")
    except BrokenPipeError:
        # The reader, such as `head`, has gone. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        complain(f"error: {error}")
    except MemoryError:
        complain("error: There is not enough memory. Use --crop, or a larger --bin-width.")
    except KeyboardInterrupt:
        complain("interrupted." + (" Run the same command to resume." if module == "batch" else ""))
        return 130
    else:
        return 0
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gpcdl",
        description="Find the short shapes that repeat in a noisy recording.",
        epilog="For the interactive page, run gpcdl-dashboard. For an HTML report, run gpcdl-report.",
    )
    parser.add_argument("--version", action="version", version=f"gpcdl {metadata.version('gpcdl')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    describe = commands.add_parser(
        "describe",
        help="list what a file holds",
        description="List what a file holds, with the names that --select and --align take.",
    )
    describe.add_argument("file", type=Path, metavar="FILE", help="A data file, or a program's folder.")

    fit = commands.add_parser(
        "fit",
        help="fit one series, or every unit",
        usage="gpcdl fit FILE [flags] -o OUT.npz\n       gpcdl fit FILE --all [flags] -o FOLDER",
        description="Learn templates and events, and save the fit for gpcdl.load or gpcdl-dashboard.",
        epilog=_FIT_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    _add_fit_arguments(fit)

    reproduce = commands.add_parser(
        "reproduce",
        help="recompute the paper's tables",
        description="Recompute Table I of Song, Tolooshams and Ba on simulated data, and follow Table II's "
        "protocol on the real whisker rasters, if they are in GPCDL_RECORDINGS or were downloaded.",
    )
    reproduce.add_argument("--table", type=int, choices=(1, 2), help="Only this table.")
    reproduce.add_argument(
        "--runs", type=_count, default=10, metavar="N", help="Simulations for each cell. Default: 10."
    )
    reproduce.add_argument("--download", action="store_true", help="Fetch the rasters if they are missing.")
    reproduce.add_argument("-q", "--quiet", action="store_true", help="Show no progress.")
    return parser


def _add_fit_arguments(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("file", type=Path, metavar="FILE", help="A data file, or a program's folder.")
    fit.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="The .npz file, or --all's folder."
    )
    fit.add_argument(
        "--export",
        action="append",
        choices=("csv", "mat"),
        default=[],
        help="Also write templates, events and spectra beside each fit, as CSV or for MATLAB. Repeatable.",
    )
    fit.add_argument("--overwrite", "--force", action="store_true", help="Replace files that exist.")
    fit.add_argument("-q", "--quiet", action="store_true", help="Print only errors.")
    batch = fit.add_argument_group("every unit")
    batch.add_argument(
        "--all",
        action="store_true",
        help="Fit each unit, series or row separately, and write summary.csv. Run it again to resume.",
    )
    where = batch.add_mutually_exclusive_group()
    where.add_argument(
        "-j",
        "--jobs",
        "--n-jobs",
        type=_jobs,
        metavar="N",
        help="Fits at a time. Default: one for each core.",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    add_flags(fit)


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"give a whole number of at least 1, not {text!r}")
    return int(text)


def _jobs(text: str) -> int:
    return -1 if text == "-1" else _count(text)
