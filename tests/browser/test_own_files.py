import numpy as np
from driving import (
    click,
    download,
    drawn,
    file_fit,
    link,
    misfits,
    pick,
    scored,
    type_in,
    until,
    until_drawn,
    upload,
    whisker_fit,
)

import gpcdl

HOSTILE = '<img src=x onerror="window.hacked=1"><b>cell'


def test_an_nwb_file_is_uploaded_aligned_fitted_downloaded_and_reopened(
    recordings, page, server, open_page, tmp_path
):
    path = recordings / "nwb/alm_delayed_response.nwb"
    upload(page, path)
    page.get_by_text("274 trials × 320 bins of 20 ms").wait_for()
    pick(page, "Align to", "pole_in_time")
    type_in(page, "Bin width", "10 ms")
    type_in(page, "Window", "-2, 2")
    page.get_by_text("274 trials × 400 bins of 10 ms").wait_for()
    click(page, "Next")
    expected = file_fit(gpcdl.read(path, 1002, align="trials/pole_in_time", window=(-2, 2), bin_width=0.01))
    until_drawn(page, "template 1", expected.templates[0])
    saved = download(scored(page), "Fit (.npz)", tmp_path)
    assert gpcdl.load(saved).events.equals(expected.events)
    assert "lag_s" in download(page, "Templates (CSV)", tmp_path).read_text()
    other = scored(open_page(server.url))
    upload(other, saved)
    until_drawn(other, "template 1", expected.templates[0])


def test_names_from_a_file_are_shown_as_text(page, tmp_path):
    rows = "".join(f"{k / 100},{np.sin(k)},{np.cos(k)}\n" for k in range(300))
    title = HOSTILE.replace('"', "")
    (path := tmp_path / f"{HOSTILE}.csv").write_text(f"time,{title} 1 (<i>V),{title} 2 (<i>V)\n{rows}")
    upload(page, path)
    page.get_by_text("2 channels × 300 bins").wait_for()
    until(page, lambda: HOSTILE in page.get_by_role("combobox", name="Data").first.inner_text())
    pick(page, "Unit or variable", f"{title} 2")
    until(page, lambda: np.allclose(drawn(page, "data")[:3], np.cos(range(3))))
    assert HOSTILE in download(scored(page), "Report (HTML)", tmp_path).read_text().replace(
        "&lt;", "<"
    ).replace("&gt;", ">").replace("&#34;", '"')
    assert HOSTILE not in (tmp_path / "gpcdl-report.html").read_text()
    assert page.locator("img[src=x]").count() == 0 and page.evaluate("window.hacked") is None


def test_a_bad_file_leaves_the_earlier_data_in_place(page, tmp_path):
    for name, content, message in (
        ("<b>cut.npy", b"\x93NUMPY\x01\x00\x76", "cut short or damaged"),
        ("none.csv", b"", "is empty"),
    ):
        (tmp_path / name).write_bytes(content)
        upload(page, tmp_path / name)
        page.get_by_role("alert").filter(has_text=message).filter(has_text=name).wait_for()
        until_drawn(page, "template 1", whisker_fit().templates[0])


def test_a_file_of_200_megabytes(page, tmp_path):
    import h5py

    with h5py.File(path := tmp_path / "large.h5", "w") as file:
        file["other"] = np.zeros((200, 16, 256, 256), np.uint8)
        file["trace"] = trace = gpcdl.simulate(n_trials=1).recording.values[0]
    assert path.stat().st_size > 200e6
    upload(page, path)
    until_drawn(page, "data", trace)
    path.unlink()


def test_a_file_named_on_the_command_line(start_dashboard, open_page, tmp_path):
    np.savetxt(path := tmp_path / "trials.csv", values := gpcdl.simulate().recording.values, delimiter=",")
    dashboard = start_dashboard(path)
    page = scored(open_page(dashboard.url))
    until_drawn(page, "template 1", file_fit(values).templates[0])
    click(page, "Copy as Python")
    exec(page.locator("pre").inner_text(), names := {})
    np.testing.assert_array_equal(names["fit"].templates[0], drawn(page, "template 1"))
    dashboard.stop()


def test_a_second_file_replaces_the_first_and_the_samples_truth(page, tmp_path):
    for name in ("first.npy", "second.npy"):
        np.save(tmp_path / name, gpcdl.simulate(seed=len(name)).recording.values)
        upload(page, tmp_path / name)
        page.get_by_role("combobox", name="Data").filter(has_text=name).wait_for()
        until_drawn(page, "template 1", file_fit(np.load(tmp_path / name)).templates[0])
    assert drawn(page, "truth", "ys") == []
    until(page, lambda: not misfits(page))


def test_many_sparse_units_open_together_on_the_first_tab(page, tmp_path):
    times = np.arange(1, 30, 2)[:, None] + 0.02 * np.arange(12)
    rows = [f"{unit},{time:.3f}" for unit in range(12) for time in times[:, unit]]
    (path := tmp_path / "units.csv").write_text("\n".join(["unit,time (s)", *rows]))
    upload(page, path)
    page.get_by_text("12 channels ×").wait_for()
    page.get_by_role("tab", name="Gallery", selected=False).wait_for()


def test_noise_gets_no_bump(page, tmp_path):
    np.save(path := tmp_path / "noise.npy", np.random.default_rng(0).standard_normal(3000))
    upload(page, path)
    page.get_by_text("None: no events were found").wait_for()
    assert drawn(page, "template 1") == drawn(page, "band 1", "upper") == drawn(page, "envelopes", "ys") == []


def test_the_chosen_length_is_shown_and_an_artefact_is_shaded_until_overruled(page, tmp_path):
    shape = np.exp(-np.arange(40) / 8)
    trace = gpcdl.simulate(shape, n_trials=4, n_events=8, amplitude=(30, 50)).recording.values.copy()
    trace[:, 100:300] -= 400
    np.save(path := tmp_path / "sweeps.npy", trace)
    upload(page, path)
    fit = file_fit(trace)
    until_drawn(page, "template 1", fit.templates[0])
    assert page.get_by_role("textbox", name="Length (auto)").input_value() == f"{fit.templates.size} bins"
    assert set(drawn(page, "left out", "left")) == set(fit.left_out["start"] - 0.5) != set()
    click(page, "Fit them too")
    until(page, lambda: link(page).get("artefacts") == "keep" and drawn(page, "left out", "left") == [])
