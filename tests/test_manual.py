"""The worked examples find what their text says, and the reference is current."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

DOCS = Path(__file__).parents[1] / "docs"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run an example's code, and give its variables."""
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")

    def run(name):
        text = (DOCS / f"examples/{name}.md").read_text(encoding="utf-8")
        exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names := {})
        assert Path(f"{name}.png").exists() and f"]({name}.png)" in text
        return names

    yield run
    plt.close("all")


def test_the_raster_example_recovers_the_tuning(run):
    names = run("spikes")
    tuning = names["tuning"]
    truth = tuning["condition"].map(dict(zip(names["direction"], names["true_peak"], strict=True)))
    assert truth.between(tuning["peak_lower"], tuning["peak_upper"]).sum() >= 7
    assert tuning["latency"].between(0.03, 0.05).all() and tuning["rate"].isna().all()
    assert names["fit"].settled.onsets is not None and not names["fit"].warnings


def test_the_currents_example_finds_smaller_currents_at_the_same_rate(run):
    summary = run("currents")["summary"]
    np.testing.assert_allclose(summary["peak"], [-20, -12], rtol=0.1)
    assert summary["peak_upper"]["control"] < summary["peak_lower"]["drug"]
    assert (summary["rate_lower"] < 8).all() and (summary["rate_upper"] > 8).all()


def test_the_calcium_example_counts_each_cells_transients(run):
    table = run("calcium")["table"]
    np.testing.assert_allclose(table["events"], table["true_spikes"], rtol=0.15)
    np.testing.assert_allclose(table[["peak", "template_decay"]].drop(2), [[0.3, 0.5]] * 4, rtol=0.2)


def test_the_wiener_example_opens_the_filter_with_more_events(run):
    few, many = (panel.lines[0].get_ydata() for panel in run("wiener")["axes"][:, 2])
    assert (many > few).all() and many.sum() > 2 * few.sum()


def test_the_reference_is_current():
    maker = runpy.run_path(str(DOCS / "make_reference.py"))
    current = maker["PAGE"].read_text(encoding="utf-8")
    assert current == maker["reference"](), "Run `python docs/make_reference.py`."


@pytest.mark.parametrize("page", sorted(DOCS.rglob("*.md")), ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            anchors = {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
            assert anchor.removesuffix("-1") in anchors, f"{target}#{anchor}"
