import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import gpcdl
import gpcdl_sample_data

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAVED = """templates template_sd unsmoothed mean baseline dispersion lengthscale variance min_gap used
objective code_snr effective_dof log_evidence likelihood shared_codes noise converged notes warnings
iteration sparsity"""


@pytest.mark.parametrize("name", gpcdl_sample_data.SAMPLES)
def test_a_saved_fit_opens_whole(name, tmp_path):
    sample = gpcdl_sample_data.load(name)
    fit = gpcdl.fit(sample.recording, nu=np.inf, **sample.settings)
    fit.save(tmp_path / "fit")
    loaded = gpcdl.load(tmp_path / "fit")
    for field in SAVED.split():
        np.testing.assert_array_equal(getattr(loaded, field), getattr(fit, field), field)
    np.testing.assert_equal(vars(loaded.recording), vars(fit.recording))
    np.testing.assert_equal(vars(loaded.spectrum()), vars(fit.spectrum()))
    assert loaded.events.equals(fit.events) and loaded.settings.as_dict() == fit.settings.as_dict()
    assert loaded.encode(sample.recording).events.equals(fit.encode(sample.recording).events)
    with np.load(tmp_path / "fit", allow_pickle=False) as archive:
        assert all(archive[key].dtype != object for key in archive)


def test_the_version_1_file_of_simulated_data_still_opens():
    fit = gpcdl.load(FIXTURES / "simulated-fit-v1.npz")
    with np.load(FIXTURES / "simulated-fit-v1.npz") as archive:
        assert archive["gpcdl_format"] == 1
        for field in ("templates", "template_sd", "mean", "objective"):
            np.testing.assert_array_equal(getattr(fit, field), archive[field])
    assert (fit.recording.name, fit.settings.n_templates, fit.recording.bin_width) == ("simulated", 2, 0.002)
    assert len(fit.events) == len(fit.encode(fit.recording).events) == 12 and fit.spectrum().gain.max() < 1


def test_a_failed_save_keeps_the_old_file_and_a_newer_format_is_named(tmp_path, monkeypatch):
    fit, path = gpcdl.load(FIXTURES / "simulated-fit-v1.npz"), tmp_path / "fit.npz"
    path.write_bytes(b"old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gpcdl.InputError, match="No space"):
        fit.save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"
    np.savez(path, gpcdl_format=99)
    with pytest.raises(gpcdl.InputError, match=r"version 99.*Upgrade"):
        gpcdl.load(path)


def test_exports_are_in_seconds_and_hertz_and_names_stay_text():
    values = gpcdl.simulate([[np.hanning(50), -np.hanning(50)]]).recording.values
    fit = gpcdl.fit(gpcdl.Recording(values, 0.002, start=-1, channels=["=1+1", "b"]))

    def exported(what):
        gpcdl.export(fit, file := io.BytesIO(), what)
        file.seek(0)
        return loadmat(file, simplify_cells=True) if what == "mat" else pd.read_csv(file)

    templates = exported("templates")
    assert set(templates["channel"]) == {"'=1+1", "b"} and templates["lag_s"].max() == pytest.approx(0.098)
    np.testing.assert_allclose(
        templates["upper"], (fit.templates + 1.96 * fit.template_sd).ravel(), atol=1e-5
    )
    np.testing.assert_allclose(exported("events")["onset_s"], fit.events["onset"] * 0.002 - 1, atol=1e-9)
    assert exported("spectra")["frequency_hz"].max() == 250
    np.testing.assert_array_equal(exported("mat")["templates"], fit.templates[0])


def test_every_export_holds_the_measurements_with_their_units_and_labels(tmp_path):
    labels = {"=drug": ["=a", "b\x07"] * 3, "angle (°)": [-45, 0, 45] * 2}
    values = gpcdl.simulate(np.hanning(50), n_trials=6).recording.values
    fit = gpcdl.fit(gpcdl.Recording(values, 0.002, unit="pA", trials=labels))
    for what in ("events", "summary", "templates", "mat", "xlsx"):
        gpcdl.export(fit, tmp_path / what, what)
    measured = fit.measure()
    events, summary, templates = (pd.read_csv(tmp_path / name) for name in ("events", "summary", "templates"))
    np.testing.assert_allclose(events["peak"], measured["peak"])
    assert set(events["peak_unit"]) == {"pA"} and set(events["'=drug"]) == {"'=a", "b\x07"}
    assert summary["condition"].tolist() == ["all", "'=a", "b\x07", "-45", "0", "45"]
    assert summary["peak"][0] == pytest.approx(measured["peak"].median())
    assert templates["response"].max() == pytest.approx(summary["peak"][0], rel=0.05)

    matlab = loadmat(tmp_path / "mat", simplify_cells=True)
    np.testing.assert_array_equal(matlab["events"]["decay"], measured["decay"])
    assert list(matlab["trials"]["x_drug"]) == labels["=drug"] and matlab["summary"]["events"][0] == len(
        events
    )

    sheets = pd.read_excel(tmp_path / "xlsx", sheet_name=None, engine="calamine")
    assert list(sheets) == ["summary", "events", "templates", "spectra", "trials", "about"]
    np.testing.assert_allclose(sheets["events"]["interval"], measured["interval"])
    assert sheets["trials"]["=drug"].tolist()[:2] == ["=a", "b\ufffd"]
