"""Run the speed benchmarks, and print one table of ratios."""

import argparse
import importlib
import platform
import sys
import time
import traceback
from pathlib import Path

import psutil

from .measuring import Options, Row

PARTS = (
    "peers",
    "real_speed",
    "whisker",
    "frames",
    "latency",
    "launch",
    "scaling",
    "long_trace",
    "cores",
    "soak",
    "gallery",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that the parts run")
    parser.add_argument(
        "--peers-python",
        type=Path,
        default=Path(".venv-peers/bin/python"),
        metavar="PATH",
        help="a Python with SPORCO and alphacsc (default: %(default)s, which 'make bench' builds)",
    )
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part called {', '.join(sorted(unknown))}")

    print(f"{_hardware()}. Load average at the start: {psutil.getloadavg()[0]:.1f}.")
    if args.quick:
        print("Quick mode: the sizes are reduced, so these figures do not test the targets.")
    print("\n| Work | Measured | Target | Met |\n|---|---|---|---|", flush=True)
    started, failed = time.perf_counter(), False
    for part in args.parts or PARTS:
        try:
            module = importlib.import_module(f".{part}", __package__)
            for row in module.run(Options(args.quick, args.peers_python)):
                print(row, flush=True)
        except Exception as error:
            traceback.print_exc()
            print(Row(part, f"not measured: {str(error).partition(chr(10))[0]}"), flush=True)
            failed = True
    print(f"\nThis took {time.perf_counter() - started:.0f} s.")
    return int(failed)


def _hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{models[0] if models else platform.machine()}, {psutil.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}"
    )


if __name__ == "__main__":
    sys.exit(main())
