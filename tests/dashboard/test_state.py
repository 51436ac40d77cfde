"""The page's state, with no browser."""

import queue
import subprocess
import sys

import numpy as np
import pytest

import gpcdl
from gpcdl_dashboard import report
from gpcdl_dashboard.state import url
from gpcdl_dashboard.state.session import State
from gpcdl_dashboard.state.uploads import MOST_UPLOAD_BYTES, Upload


@pytest.fixture
def settle():
    """Returns the state once it has nothing more to wait for."""
    posted = queue.Queue()
    state = State(posted.put)
    state.choose("poisson")

    def settle():
        while state.activity:
            posted.get(timeout=120)()
        return state

    yield settle
    state.close()


def test_the_newest_setting_wins(settle):
    state = settle()
    for lengthscale in range(1, 30):
        state.change(lengthscale=lengthscale)
    np.testing.assert_array_equal(
        settle().fit.templates, gpcdl.fit(state.recording, state.settings).templates
    )


def test_at_most_four_pins(settle):
    state = settle()
    for lengthscale in range(1, 6):
        state.change(lengthscale=lengthscale)
        settle().pin()
    assert [pin.label for pin in state.pins] == list("ABCD") and "4 pins already" in state.problem


def test_every_setting_survives_the_link(settle):
    from urllib.parse import parse_qsl

    state = settle()
    state.change(
        nu=np.inf,
        baseline=(0, 50),
        shared_codes=True,
        onsets=[3, 90],
        tol=1e-5,
        timing="hard",
        variance=[0.5],
    )
    request = url.parse(dict(parse_qsl(url.query_of(state))))
    assert (
        not request.ignored
        and state.settings.as_dict() == gpcdl.Settings(**state.dataset.settings | request.changes).as_dict()
    )


def test_an_upload_stays_in_its_own_folder_and_within_its_size():
    upload = Upload("", [("../../x.vhdr", 3)])
    assert upload.path.name == "x.data" and list(upload.path.parent.iterdir()) == [upload.path]
    with pytest.raises(gpcdl.InputError, match="larger than it claimed"):
        upload.add(b"1234")
    upload.discard()
    assert not upload.path.parent.exists()
    with pytest.raises(gpcdl.InputError, match="upload limit"):
        Upload("", [("big.nwb", MOST_UPLOAD_BYTES + 1)])


def test_the_report_command(tmp_path, capsys):
    np.save(tmp_path / "a.npy", gpcdl.simulate().recording.values)
    command = [str(tmp_path / "a.npy"), "--n-templates", "2", "--svg", "-q", "-o", str(tmp_path / "a.html")]
    assert report.main(command) == 0 and len(list(tmp_path.glob("*.svg"))) == 4
    assert "<td>n_templates</td><td>2</td>" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert report.main(command) == 1 and "add --overwrite" in capsys.readouterr().err


def test_the_first_screen_is_drawn_without_the_slow_imports():
    code = """
import sys
from gpcdl_dashboard.page.tabs.live import LiveTab
from gpcdl_dashboard.server import site
from gpcdl_dashboard.state import datasets, session
state = session.State(lambda callback: None)
state.show(first := datasets.open_dataset("whisker"), first.usual_settings)
LiveTab(state).refresh()
assert state.is_settled
print(*{"pandas", "holoviews", "matplotlib"} & set(sys.modules))
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split() == []
