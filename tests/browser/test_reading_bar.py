"""Putting a file's reading right on the page."""

import numpy as np
from driving import click, drawn, pick, settled, type_in, until, until_drawn, upload

import gpcdl

TRACES = gpcdl.simulate(n_trials=2, amplitude=(40, 60), seed=3).recording.values.round(4)


def role(page, title):
    return page.get_by_role("combobox", name=f"Role of {title}", exact=True)


def test_a_misread_table_is_put_right_from_its_preview_and_python_repeats_it(page, tmp_path, monkeypatch):
    # Nothing says that p1 numbers the trials, or that p2 counts milliseconds within each.
    rows = [f"{j + 1},{k},{value}" for j, trace in enumerate(TRACES) for k, value in enumerate(trace)]
    (path := tmp_path / "rig export.csv").write_text("\n".join(["p1,p2,p3", *rows]))
    upload(page, path)
    page.get_by_text("3 trials × 2,000 bins").wait_for()
    page.get_by_role("table", name="Preview of the table").wait_for()
    assert role(page, "p1").input_value() == "signal"
    role(page, "p1").select_option("trial")
    role(page, "p2").select_option("time")
    page.get_by_text("2 trials × 1,000 bins of 1 ms").wait_for()
    page.get_by_role("note").filter(has_text="in ms?").wait_for()
    click(page, "Keep it so")
    page.get_by_text("in ms?").wait_for(state="hidden")
    settled(page)
    click(page, "Copy as Python")
    monkeypatch.chdir(tmp_path)
    exec(page.locator("pre").inner_text(), names := {})
    np.testing.assert_array_equal(names["recording"].values, TRACES)
    until_drawn(page, "template 1", names["fit"].templates[0])


def test_a_table_that_cannot_be_read_opens_its_preview(page, tmp_path):
    rng = np.random.default_rng(0)
    rows = [f"{time:.4f},{rng.random():.3f}" for time in np.sort(rng.uniform(0, 20, 400))]
    (path := tmp_path / "list.csv").write_text("\n".join(["time (s),<b>fit", *rows]))
    upload(page, path)
    page.get_by_role("alert").filter(has_text="not evenly spaced").wait_for()
    role(page, "<b>fit").select_option("ignored")
    page.get_by_text("bins of 2 ms, 20 Hz").wait_for()
    assert not page.get_by_role("alert").count()


def test_fields_take_units_and_a_mistake_stands_by_its_field(page, tmp_path):
    for folder, values in (("a", TRACES[0]), ("b", TRACES[1, :800])):
        (tmp_path / folder).mkdir()
        np.save(tmp_path / folder / "trace.npy", values)
        upload(page, tmp_path / folder / "trace.npy")
        page.get_by_role("combobox", name="Unit or variable").filter(
            has_text=f"{len(values):,} values"
        ).wait_for()
    page.get_by_role("note").filter(has_text="At what rate").wait_for()
    type_in(page, "Sampling rate", "2 kHz")
    page.get_by_text("800 bins of 0.5 ms").wait_for()
    type_in(page, "Crop", "50 ms to 0.35 s")
    page.get_by_text("600 bins of 0.5 ms").wait_for()
    for typed, complaint in (("soon", "is not a time"), ("0.1 ms", "Give a Bin width that is")):
        type_in(page, "Bin width", typed)
        page.get_by_role("alert").filter(has_text=complaint).wait_for()
        assert page.get_by_role("textbox", name="Bin width").get_attribute("aria-invalid") == "true"
    type_in(page, "Bin width", "1 ms")
    page.get_by_text("300 bins of 1 ms").wait_for()
    pick(page, "Time unit", "Auto")
    page.get_by_text("300 bins of 1 ms").wait_for()


def test_a_folder_is_dropped_without_its_raw_data(page, tmp_path):
    (folder := tmp_path / "sorted").mkdir()
    times = np.sort(np.random.default_rng(0).integers(0, 25_000 * 20, 600))
    np.save(folder / "spike_times.npy", times)
    np.save(folder / "spike_clusters.npy", np.arange(600) % 2)
    (folder / "params.py").write_text("sample_rate = 25000.\n")
    with (folder / "recording.dat").open("wb") as raw:
        raw.truncate(3 * 10**9)
    browser, dragged = page.context.new_cdp_session(page), {"items": [], "files": [str(folder)]}
    for step in ("dragEnter", "dragOver", "drop"):
        event = {"type": step, "x": 700, "y": 300, "data": dragged | {"dragOperationsMask": 1}}
        browser.send("Input.dispatchDragEvent", event)
    page.get_by_text("sorted: units/0").wait_for()
    page.get_by_text("15 Hz").first.wait_for()
    (plane := tmp_path / "plane0").mkdir()
    np.save(plane / "F.npy", TRACES)
    np.save(plane / "iscell.npy", np.ones((2, 2)))
    with page.expect_file_chooser() as chooser:
        click(page, "Open a folder")
    chooser.value.set_files(plane)
    page.get_by_text("2 channels × 1,000 bins").wait_for()
    pick(page, "Unit or variable", "F[1]")
    until(page, lambda: np.array_equal(drawn(page, "data"), TRACES[1]))
