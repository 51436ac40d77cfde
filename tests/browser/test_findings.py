"""From a dropped file to a downloaded table, with no typing and at most six clicks."""

import numpy as np
import pandas as pd
import pytest
from driving import click, drawn, link, open_tab, pick, status, until, upload

import gpcdl
import gpcdl_sample_data

_COUNT_INPUT = """() => {
  const used = window.used = {pointerdown: 0, keydown: 0}
  for (const kind in used) addEventListener(kind, () => used[kind]++, true)
}"""
_PLACE = """([name, x, y, range]) => {
  const view = [...Bokeh.index.all_views()].find(view => view.model.name == name)
  const box = view.el.getBoundingClientRect()
  return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scales.get(range).compute(y)]
}"""
SLOW = 180_000


def drop(page, path):
    page.evaluate(_COUNT_INPUT)
    upload(page, path)
    page.get_by_role("combobox", name="Data").filter(has_text=path.name).wait_for()


def table_from(page, button):
    with page.expect_download(timeout=SLOW) as pending:
        click(page, button)
    return pd.read_csv(pending.value.path())


def assert_few_clicks_and_no_keys(page):
    used = page.evaluate("used")
    assert used["pointerdown"] <= 6 and not used["keydown"]


def same_fit(page):
    """What Copy as Python gives, run beside the file."""
    click(page, "Copy as Python")
    exec(page.locator("pre").inner_text(), names := {})
    return names["fit"]


def test_an_abf_file_gives_a_rate_and_a_median_current_with_one_event_rejected(page, recordings, monkeypatch):
    monkeypatch.chdir(recordings / "traces")
    drop(page, recordings / "traces/synaptic_currents.abf")
    open_tab(page, "Events")
    page.get_by_role("table", name="Events").filter(has_text="pA").wait_for(timeout=SLOW)
    before = int(page.get_by_text("median peak").locator("b").first.inner_text().split()[0].replace(",", ""))
    row = page.get_by_role("table", name="Events").locator("tbody tr").nth(3)
    row.click()
    until(page, lambda: row.get_attribute("aria-current"))
    trial, time = map(float, row.locator("td").all_inner_texts()[:2])
    click(page, "Reject")
    summary = table_from(page, "Summary (CSV)").iloc[0]
    events = table_from(page, "Events (CSV)")
    assert_few_clicks_and_no_keys(page)

    assert summary["events"] == len(events) == before - 1
    assert not ((events["trial"] == trial - 1) & ((events["peak_time"] - time).abs() < 1e-4)).any()
    assert (summary["rate_unit"], summary["peak_unit"]) == ("Hz", "pA")
    assert 70 < summary["observed_time"] <= 80
    assert summary["rate"] == pytest.approx(len(events) / summary["observed_time"])
    # As with two cursors: the trace at each peak, less its level just before the rise.
    values = gpcdl.read("synaptic_currents.abf").values
    plain = events.query("0.5 < onset_time < 9.9 and interval > 0.02")
    places = np.rint(plain[["trial", "onset_time", "peak_time"]].to_numpy() * [1, 20e3, 20e3]).astype(int)
    by_cursors = [
        values[j, top - 2 : top + 3].mean() - values[j, foot - 40 : foot].mean() for j, foot, top in places
    ]
    assert summary["peak"] == pytest.approx(events["peak"].median())
    assert summary["peak"] == pytest.approx(np.median(by_cursors), rel=0.07)


def test_an_nwb_file_gives_amplitudes_by_condition(page, recordings, monkeypatch):
    monkeypatch.chdir(recordings / "nwb")
    drop(page, recordings / "nwb/alm_delayed_response.nwb")
    open_tab(page, "Conditions")
    pick(page, "Label", "type")
    page.get_by_role("button", name="Fit by condition", pressed=True).wait_for()
    table = table_from(page, "Summary (CSV)").query("label == 'type'")
    assert_few_clicks_and_no_keys(page)

    until(
        page,
        lambda: (
            drawn(page, "tuning at lick right", "tuning") == pytest.approx([table["largest_peak"].iloc[1]])
        ),
    )
    click(page, "lick left")
    until(page, lambda: not drawn(page, "conditions fit lick left", "signal"))
    assert drawn(page, "conditions fit lick right", "signal")
    assert " in 2 conditions" in status(page)
    fit = same_fit(page)
    assert table["condition"].tolist() == ["lick left", "lick right"] and set(table["peak_unit"]) == {"Hz"}
    assert table["trials"].tolist() == fit.recording.trials["type"].value_counts().sort_index().tolist()
    columns = ["peak", "largest_peak", "largest_peak_lower", "largest_peak_upper"]
    np.testing.assert_allclose(table[columns], fit.summarise("type")[columns])
    assert ((table["peak_lower"] < table["peak"]) & (table["peak"] < table["peak_upper"])).all()


def test_a_suite2p_file_gives_its_most_active_cells(page, recordings):
    drop(page, path := recordings / "traces/suite2p_F.npy")
    cards = page.get_by_role("group", name="Cards")
    for row in (75, 97):
        cards.get_by_role("button").filter(has_text=f"[{row}]").filter(has_text="events").wait_for(
            timeout=SLOW
        )
    table = table_from(page, "Table (CSV)")
    cards.get_by_role("button").filter(has_text="[75]").click()
    assert_few_clicks_and_no_keys(page)

    rows = table["unit"].str.extract(r"\[(\d+)\]")[0].astype(int).tolist()
    assert sorted(rows) == list(range(219)) and table["score"].dropna().is_monotonic_decreasing
    # These two have plain transients, of about 30 units.
    assert {75, 97} <= set(rows[:5])
    own = table.iloc[rows.index(75)]
    assert 4 <= own["events"] <= 12 and own["unit"] == "suite2p_F[75]"
    until(page, lambda: np.array_equal(drawn(page, "data"), np.load(path)[75]))
    page.get_by_role("status").filter(has_text=f" {own['events']:.0f} events").wait_for()


def test_keys_clicks_and_the_brush_edit_the_fit_that_the_page_ends_on(visit):
    page = visit("data=paper")
    recording = gpcdl_sample_data.load("paper").recording
    open_tab(page, "Events")
    rows = page.get_by_role("table", name="Events").locator("tbody tr")
    rows.first.wait_for()

    def place(at, height, lane="default"):
        return page.evaluate(_PLACE, ["review", at * (recording.bin_width or 1), height, lane])

    def edits():
        return {
            name: value for name, value in link(page).items() if name in ("rejected", "added", "leave_out")
        }

    page.keyboard.press("ArrowDown")
    until(page, lambda: rows.nth(1).get_attribute("aria-current"))
    page.keyboard.press("Delete")
    until(page, lambda: "rejected" in edits() and drawn(page, "rejected", "x"))
    page.keyboard.press("Control+z")
    until(page, lambda: not edits())

    page.mouse.click(*place(500, 3, "rows"))
    page.get_by_role("button", name="Leave out trial 3").wait_for()
    click(page, "Leave out a stretch")
    page.get_by_text("Drag over a stretch").wait_for()
    page.mouse.move(*place(200, 2))
    page.mouse.down()
    page.mouse.move(*place(400, -2), steps=3)
    page.mouse.up()
    until(page, lambda: "leave_out" in edits() and drawn(page, "review left out", "left"))
    click(page, "Add")
    page.get_by_text("Click the peak").wait_for()
    page.mouse.click(*place(700, 0), delay=400)
    until(page, lambda: "added" in edits())
    events = table_from(page, "Events (CSV)")
    fit = same_fit(page)
    np.testing.assert_allclose(fit.settings.leave_out, [(2, 200, 400)], atol=4)
    assert fit.settings.added[0][0] == 2
    np.testing.assert_allclose(events["peak"], fit.measure()["peak"])
