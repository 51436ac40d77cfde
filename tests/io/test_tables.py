import numpy as np
import openpyxl
import pytest

import gpcdl

MATRIX = np.round(np.random.default_rng(0).standard_normal((3, 40)), 3)
RASTER = (np.random.default_rng(1).random((4, 30)) < 0.2).astype(int)
SPIKES = [(1, 7, 0.05), (1, 7, 0.25), (1, 9, 0.15), (3, 7, 0.15), (3, 9, 0.05), (3, 9, 0.35)]


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def read(tmp_path):
    def read(content, *select, **options):
        (path := tmp_path / "table.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return gpcdl.read(path, *select, **options)

    return read


WAYS_TO_SAVE = {
    "plain": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "  "),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "comments and a title": lambda text: f"# made by a rig\nCell 4, day 2\n\n{text}\n\n",
    "empty rows": lambda text: text.replace("\n", "\n\n", 2),
    "Windows lines": lambda text: text.replace("\n", "\r\n"),
    "old Mac lines": lambda text: text.replace("\n", "\r"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "legacy code page": lambda text: f"# 20 °C, 5 µM\n{text}".encode("cp1252"),
    "quotes": lambda text: lines([f'"{cell}"' for cell in line.split(",")] for line in text.split()),
    "trailing delimiter": lambda text: text.replace("\n", ",\n"),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_matrix_and_a_long_table_however_they_are_saved(read, way):
    np.testing.assert_array_equal(read(WAYS_TO_SAVE[way](lines(MATRIX))).values, MATRIX)
    table = WAYS_TO_SAVE[way](lines([("Trial", "UNIT", "time"), *SPIKES]))
    assert read(table, 7, bin_width=0.1).values.tolist() == [[1, 0, 1], [0, 0, 0], [0, 1, 0]]


def test_a_matrix_either_way_round_and_a_question_when_that_is_unclear(read):
    np.testing.assert_array_equal(read(lines(MATRIX.T)).values, MATRIX)
    square = np.random.default_rng(0).integers(0, 2, (120, 100))
    with pytest.raises(gpcdl.InputError, match="Give layout"):
        read(lines(square))
    np.testing.assert_array_equal(read(lines(square), layout="bins,trials").values, square.T)


@pytest.mark.parametrize(("title", "factor"), [("Time (ms)", 1000), ("time_s", 1), ("t", 1), (None, 1)])
def test_a_time_column_gives_the_bin_width(read, title, factor):
    rows = np.column_stack([factor * (2 + 0.005 * np.arange(40)), MATRIX.T]).round(6)
    recording = read(lines([(title, "sweep 1", "sweep 2", "sweep 3")] * bool(title)) + lines(rows))
    np.testing.assert_array_equal(recording.values, MATRIX)
    assert (recording.bin_width, recording.start) == pytest.approx((0.005, 2))


def test_missing_rows_of_a_time_column_are_masked(read):
    rows = np.delete(np.column_stack([np.arange(40) / 100, MATRIX[0]]), [10, 11], axis=0)
    assert np.flatnonzero(np.isnan(read(lines([("time", "Vm (mV)"), *rows])).values)).tolist() == [10, 11]


def test_labels_beside_the_bins_are_left_out(read):
    header = ("session", "stimulus", *(f"bin{k}" for k in range(30)))
    np.testing.assert_array_equal(
        read(lines([header, *((101, "face", *row) for row in RASTER)])).values, RASTER
    )
    np.testing.assert_array_equal(
        read(lines((f"trial {j}", *row) for j, row in enumerate(RASTER))).values, RASTER
    )


def test_what_pandas_writes_by_default(read):
    import pandas as pd

    for matrix in (MATRIX, RASTER):
        for index in (True, False):
            np.testing.assert_array_equal(read(pd.DataFrame(matrix).to_csv(index=index)).values, matrix)


def test_one_column_of_times(read):
    for title in ("", "spike_time\n"):
        assert read(title + "0.05\n0.25\n0.31\n", bin_width=0.1).values.tolist() == [[1, 0, 1, 1]]
    assert read("Time [ms]\n310\n50\n250\n", bin_width=0.1).values.tolist() == [[1, 0, 1, 1]]


def test_a_long_table_in_any_order_and_several_units_as_channels(read):
    recording = read(
        lines([("t (s)", "Neuron", "trial_id"), *(row[::-1] for row in SPIKES[::-1])]), "all", bin_width=0.1
    )
    assert recording.channels == ("7", "9") and recording.values.sum(axis=2).tolist() == [
        [2, 1],
        [0, 0],
        [1, 2],
    ]


@pytest.mark.parametrize(
    "content", ["0.1,0.2\n\n0.3\n", "0.1,0.2\n,\n0.3,\n", "trial 1,trial 2,trial 3\n0.1,,0.3\n0.2,,\n"]
)
def test_ragged_trials_keep_the_empty_one(read, content):
    assert read(content, bin_width=0.1).values.sum(axis=1).tolist() == [2, 0, 1]


def test_a_ragged_column_for_each_unit(read):
    assert read("unit 1,unit 2\n0.1,0.05\n0.2,\n", 1, bin_width=0.1).values.tolist() == [[0, 1, 1]]


def test_a_stray_word_and_an_ambiguous_comma_are_named(read):
    with pytest.raises(gpcdl.InputError, match=r"Row 5, column 1 .* '1.O'"):
        read("1.5\n-2\n0.3\n0.1\n1.O\n2\n1\n")
    with pytest.raises(gpcdl.InputError, match="decimal comma or a thousands mark"):
        read("1,234\t2,345\n3,456\t1,200\n")


def test_a_workbook_lists_its_sheets(tmp_path):
    workbook = openpyxl.Workbook()
    for title, rows in (
        ("notes", [["Recorded on rig 2"]]),
        ("trace", MATRIX.tolist()),
        ("spikes", [("trial", "unit", "time"), *SPIKES]),
    ):
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(path := tmp_path / "book.xlsx")
    assert [entry.name for entry in gpcdl.describe(path)] == ["trace", "spikes/units/7", "spikes/units/9"]
    np.testing.assert_array_equal(gpcdl.read(path, "trace").values, MATRIX)
    assert gpcdl.read(path, 9, bin_width=0.1).values.sum() == 3


def test_rebinning_sums_counts_and_averages_traces(read):
    counts = read(lines([("time (ms)", "count"), *enumerate(RASTER[0])]), bin_width=0.004)
    np.testing.assert_array_equal(counts.values[0], RASTER[0, :28].reshape(-1, 4).sum(axis=1))
    trace = read(lines(MATRIX), time_unit=1000, bin_width=0.002, crop=(0.01, 0.03))
    np.testing.assert_allclose(trace.values, MATRIX[:, 10:30].reshape(3, -1, 2).mean(axis=2))


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 0.1"])
def test_a_mistyped_first_row_is_not_taken_for_a_header(read, cell):
    with pytest.raises(gpcdl.InputError, match="Row 2, column 1"):
        read(lines([("time", "a", "b"), (cell, 5, -3), *np.column_stack([np.arange(40), MATRIX[:2].T])]))
