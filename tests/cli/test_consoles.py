"""What the commands print suits any console, and they start where nothing can be written."""

import os
import shlex
import subprocess
import sys

import pytest

from gpcdl.cli import main
from gpcdl.cli.terminal import command_line


@pytest.mark.parametrize("command", [["gpcdl", "fit"], ["gpcdl_dashboard.serve"], ["gpcdl_dashboard.report"]])
def test_help_prints_on_a_legacy_console(command):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    shown = subprocess.check_output([sys.executable, "-m", *command, "--help"], env=environment)
    assert shown.startswith(b"usage:")


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\data\cell.abf", r"C:\data\cell.abf"),
        ("IN 0", '"IN 0"'),
        ("F[3]", '"F[3]"'),
        ("--window=-0.2,1.3", '"--window=-0.2,1.3"'),
        ("R&D (old)\\", '"R&D (old)\\\\"'),
        ('say "hi"', '"say ""hi"""'),
        ("dF %PATH%", '"dF "^%"PATH"^%'),
    ],
)
def test_a_printed_command_pastes_into_cmd_and_sh(word, quoted):
    assert command_line(["gpcdl", word], is_windows=True) == f"gpcdl {quoted}"
    assert shlex.split(command_line(["gpcdl", word], is_windows=False)) == ["gpcdl", word]


def test_describe_shows_a_tables_roles_and_columns_changes_them(tmp_path, capsys):
    rows = "".join(f"{k * k / 100},{k % 7 / 3}\n" for k in range(40))
    (path := tmp_path / "a b.csv").write_text(f'time (s),"x, y=z"\n{rows}')
    assert main(["describe", str(path)]) == 0
    assert "time (s)=time | x, y=z=signal" in capsys.readouterr().out
    fit = ["fit", str(path), "--bin-width", "0.05", "--max-iter", "1", "-o", str(tmp_path / "fit.npz")]
    assert main(fit) == 1 and "not evenly spaced" in capsys.readouterr().err
    assert main([*fit, "--columns", "x, y=z=ignored,time (s)=time"]) == 0
    assert "Left out: x, y=z" in capsys.readouterr().out


def test_the_solver_loads_where_no_cache_can_be_written():
    """Root may write anywhere, so Numba's own test of each place is made to fail."""
    code = """
import tempfile
def refuse(*arguments, **options):
    raise PermissionError
tempfile.TemporaryFile = refuse
import gpcdl
from gpcdl.solver.compiled import pursuit
"""
    subprocess.run([sys.executable, "-c", code], check=True)
