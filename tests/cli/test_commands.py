import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest

import gpcdl
from benchmarks import workloads
from gpcdl.cli import main

N_UNITS = 8
SLOWLY = ["--tol", "0", "--max-iter", "250"]


@pytest.fixture(scope="module")
def units(tmp_path_factory):
    """Rows of Poisson counts. The last is silent, and the one before it cannot be counts."""
    values = workloads.simulated("poisson", samples=20_000, trials=N_UNITS).copy()
    values[-1], values[-2] = 0, values[-2] + 0.5
    np.save(path := tmp_path_factory.mktemp("units") / "units.npy", values)
    return path


def batch(units, folder, *flags):
    return ["fit", str(units), "--all", "--likelihood", "poisson", "-o", str(folder), "-q", *SLOWLY, *flags]


def fits_in(folder):
    return {path.name: gpcdl.load(path).templates.tobytes() for path in folder.glob("*.npz")}


@pytest.fixture(scope="module")
def serial(units, tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    assert main(batch(units, folder, "-j", "1")) == 0
    return folder


def launched(arguments, folder):
    """The command in a process of its own, once it has written its first fit."""
    # A shell's background job ignores Ctrl-C, and would pass that on.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen([sys.executable, "-m", "gpcdl", *arguments], stderr=subprocess.DEVNULL)
    signal.signal(signal.SIGINT, before)
    while not any(folder.glob("*.npz")):
        assert process.poll() is None
        time.sleep(0.01)
    return process


def test_describe_and_fit(units, tmp_path, capsys):
    assert main(["describe", str(units)]) == 0 and "8 × 20,000" in capsys.readouterr().out
    command = [
        "fit",
        str(units),
        "--select",
        "1",
        "--lengthscale",
        "9",
        "-o",
        str(tmp_path / "a.npz"),
        "--export",
        "csv",
    ]
    assert main(command) == 0 and (tmp_path / "a.events.csv").exists()
    expected = gpcdl.fit(np.load(units)[1], lengthscale=9)
    np.testing.assert_array_equal(gpcdl.load(tmp_path / "a.npz").templates, expected.templates)
    capsys.readouterr()
    assert main(command) == 1 and "add --overwrite" in capsys.readouterr().err
    assert main([*command, "--overwrite"]) == 0


def test_an_error_is_one_line(tmp_path):
    for arguments in (["describe", "missing.nwb"], ["fit", "a.npy", "-o", "b.npz", "--nu", "-1"]):
        result = subprocess.run(
            [sys.executable, "-m", "gpcdl", *arguments], capture_output=True, text=True, cwd=tmp_path
        )
        assert result.returncode and len(result.stderr.splitlines()) == 1


def test_reproduce_prints_both_tables(recordings, capsys):
    assert main(["reproduce", "--runs", "1", "-q"]) == 0
    output = capsys.readouterr().out
    means = next(line for line in output.splitlines() if line.startswith("mean")).split()[1::2]
    assert "(0.29)" in output and float(means[1]) > float(means[0]) > 1


def test_a_silent_or_failing_unit_is_a_row(serial):
    assert pd.read_csv(serial / "summary.csv")["status"].tolist() == ["fitted"] * 6 + ["failed", "silent"]


def test_a_killed_worker_loses_nothing(units, serial, tmp_path):
    process = launched(batch(units, tmp_path, "-j", "2"), tmp_path)
    children = psutil.Process(process.pid).children()
    next(child for child in children if "resource_tracker" not in " ".join(child.cmdline())).kill()
    assert process.wait(120) == 0 and fits_in(tmp_path) == fits_in(serial)


def test_ctrl_c_ends_the_workers_too(units, tmp_path):
    process = launched(batch(units, tmp_path, "-j", "2"), tmp_path)
    children = psutil.Process(process.pid).children()
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130 and not psutil.wait_procs(children, 20)[1]


def test_a_killed_command_resumes(units, serial, tmp_path):
    process = launched(batch(units, tmp_path, "-j", "2"), tmp_path)
    process.send_signal(signal.SIGKILL)
    process.wait()
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.npz")}
    assert len(written) < 6 and main(batch(units, tmp_path, "-j", "1")) == 0
    assert fits_in(tmp_path) == fits_in(serial) and written == {
        path: path.stat().st_mtime_ns for path in written
    }
    assert main(batch(units, tmp_path, "--nu", "2.5")) == 1


def test_dask_gives_the_same_fits_even_when_a_worker_is_killed(units, serial, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        process = launched(batch(units, tmp_path, "--scheduler", cluster.scheduler_address), tmp_path)
        psutil.Process(cluster.workers[0].pid).kill()
        assert process.wait(120) == 0 and fits_in(tmp_path) == fits_in(serial)


def test_a_batch_reports_measurements_and_the_sorters_labels(tmp_path):
    rng = np.random.default_rng(0)
    bursts = (np.arange(1, 40)[:, None] * 30_000 + rng.normal(0, 300, (39, 12))).ravel()
    times = np.concatenate([bursts, rng.uniform(0, 1.2e6, 300)]).astype(np.int64)
    (folder := tmp_path / "sorted").mkdir()
    np.save(folder / "spike_times.npy", np.sort(times))
    np.save(folder / "spike_clusters.npy", (times.argsort() >= bursts.size + 100).astype(np.int32))
    (folder / "params.py").write_text("sample_rate = 30000.\n")
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n0\tgood\n1\tnoise\n")
    flags = ["--all", "--bin-width", "0.005", "--template-length", "20", "-j", "1", "-q"]
    for _ in ("fitted", "resumed"):
        assert main(["fit", str(folder), *flags, "-o", str(tmp_path / "fits")]) == 0
        summary = pd.read_csv(tmp_path / "fits/summary.csv")
        measured = pd.read_csv(tmp_path / "fits/summary.measurements.csv")
        expected = gpcdl.load(tmp_path / "fits" / summary["file"][0]).summarise()
        assert summary["quality"].tolist() == ["good", "noise"] and summary["peak_unit"][0] == "Hz"
        assert summary["rate"][0] == pytest.approx(1, rel=0.1)
        assert summary["peak"][0] == pytest.approx(expected["peak"][0], rel=1e-5)
        assert measured["unit"].tolist() == summary["unit"].tolist()
        assert measured["rate_upper"][0] == pytest.approx(expected["rate_upper"][0])
