import argparse
import inspect
import math

import numpy as np
import pytest

import gpcdl


@pytest.fixture
def parser():
    parser = argparse.ArgumentParser()
    parser.add_argument("file", nargs="?")
    gpcdl.add_flags(parser)
    return parser


def test_every_setting_has_a_flag_with_its_help(parser):
    text = " ".join(parser.format_help().split())
    for name in gpcdl.Settings().as_dict():
        assert f"--{name.replace('_', '-')} " in text
        assert gpcdl.Settings.param[name].doc[:20] in text


def test_only_what_is_given_is_collected_and_parses_do_not_mix(parser):
    given = parser.parse_args(["--nu", "inf", "--shared-codes", "no", "--lengthscale", "auto"])
    assert given.settings == {"nu": math.inf, "shared_codes": False, "lengthscale": "auto"}
    assert given.reading == {}
    assert parser.parse_args([]).settings == {}


@pytest.mark.parametrize(
    "words",
    ["--window -0.5 2", "--window -0.5,2", "--window=-0.5,2", "--window -.5, 2e0", "--window (-0.5,2)"],
)
def test_pairs_in_any_spelling_leave_the_file_name_alone(parser, words):
    arguments = parser.parse_args([*words.split(), "unit.nwb"])
    assert (arguments.reading, arguments.file) == ({"window": (-0.5, 2)}, "unit.nwb")


def test_flags_work_in_a_subcommand():
    parser = argparse.ArgumentParser()
    gpcdl.add_flags(parser.add_subparsers().add_parser("fit"))
    arguments = parser.parse_args(
        ["fit", "--baseline", "0", "500", "--time-unit", "30000", "--align", "trials/cue"]
    )
    assert arguments.settings == {"baseline": (0, 500)}
    assert arguments.reading == {"time_unit": 30000, "align": "trials/cue"}


@pytest.mark.parametrize(
    ("text", "selected"),
    [("1,2", ["1", "2"]), ("a[0],b", ["a[0]", "b"]), ("Vm, mV", "Vm, mV"), ("c{1,2}", "c{1,2}")],
)
def test_commas_part_names_but_do_not_break_them(parser, text, selected):
    assert parser.parse_args(["--select", text]).reading == {"select": selected}


def test_arrays_come_from_files(parser, tmp_path):
    np.save(tmp_path / "start.npy", [[1.0, 2.0, 3.0]])
    (tmp_path / "onsets.csv").write_text("# for each trial\n1,5\n7\n")
    (tmp_path / "cues.txt").write_text("0.5\n1.5\n")
    words = f"--init {tmp_path}/start.npy --onsets {tmp_path}/onsets.csv --align {tmp_path}/cues.txt"
    arguments = parser.parse_args(words.split())
    assert arguments.settings == {"init": ((1, 2, 3),), "onsets": ((1, 5), (7,))}
    assert arguments.reading == {"align": [0.5, 1.5]}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--lengthscale -3", "--lengthscale: lengthscale must be"),
        ("--window 3", "a start and a later stop"),
        ("--bin-width fine", "a positive number of seconds"),
        ("--init missing.npy", "missing.npy cannot be opened"),
    ],
)
def test_a_bad_value_names_its_flag(parser, capsys, words, message):
    with pytest.raises(SystemExit, match="2"):
        parser.parse_args(words.split())
    assert message in capsys.readouterr().err


def test_every_option_of_read_has_a_flag(parser):
    for name in list(inspect.signature(gpcdl.read).parameters)[1:]:
        assert f"--{name.replace('_', '-')} " in parser.format_help()
