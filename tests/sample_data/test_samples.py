import numpy as np
import pytest

import gpcdl
from benchmarks.truth import detection_f1
from gpcdl.evaluate.scores import dictionary_error
from gpcdl_sample_data import SAMPLES, load
from gpcdl_sample_data.make import write_all
from gpcdl_sample_data.samples import FOLDER


def test_the_script_reproduces_the_files(tmp_path):
    write_all(tmp_path)
    names = sorted(f"simulated_{name}.npz" for name in SAMPLES)
    assert sorted(path.name for path in FOLDER.glob("*.npz")) == names
    for name in names:
        with np.load(FOLDER / name) as shipped, np.load(tmp_path / name) as made:
            assert shipped.files == made.files
            for key in ("values", "bin_width", "true_templates"):
                np.testing.assert_allclose(made[key], shipped[key], rtol=1e-6, atol=1e-12)
            np.testing.assert_allclose(made["true_events"].tolist(), shipped["true_events"].tolist())


def test_the_default_is_a_raster_and_all_say_that_they_are_simulated():
    assert next(iter(SAMPLES)) == "whisker"
    for sample in map(load, SAMPLES):
        assert "simulated" in sample.title and "simulated" in sample.recording.name


def test_a_caller_cannot_change_a_sample_for_others():
    sample = load("paper")
    sample.settings["n_templates"] = 5
    events = sample.events
    events.loc[0, "onset"] = -1
    assert load("paper").recording is sample.recording
    assert sample.settings["n_templates"] == 2 and sample.events["onset"].min() >= 0
    assert not sample.templates.flags.writeable


def test_an_unknown_name_lists_the_samples():
    with pytest.raises(gpcdl.InputError, match="whisker, paper"):
        load("../whisker")


@pytest.mark.parametrize("name", SAMPLES)
def test_good_settings_recover_the_truth(name):
    sample = load(name)
    fit = gpcdl.fit(sample.recording, **sample.settings)
    assert dictionary_error(fit.templates, sample.templates).max() < (0.3 if name == "population" else 0.2)
    assert detection_f1(fit.events, sample.events, tolerance=5) >= 0.9
