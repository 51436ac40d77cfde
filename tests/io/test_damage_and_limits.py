import gzip
import io
import shutil
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy import sparse
from scipy.io import savemat

import gpcdl
from gpcdl.core import limits

VALUES = np.random.default_rng(0).standard_normal((3, 60))


@pytest.fixture(scope="module")
def files(tmp_path_factory, nwb_file, save_v73):
    folder = tmp_path_factory.mktemp("whole")
    np.save(folder / "a.npy", VALUES)
    np.savez_compressed(folder / "a.npz", trace=VALUES)
    np.savetxt(folder / "a.csv", VALUES[:, :12], "%.3f", ",")
    mixed = {
        "s": {"a": VALUES[0, :9], "c": np.array([np.ones(2), "x"], object)},
        "thin": sparse.eye_array(4).tocsc(),
    }
    savemat(folder / "v5.mat", mixed)
    savemat(folder / "v7.mat", mixed, do_compression=True)
    save_v73(folder / "v73.mat", {"s": {"a": VALUES}})
    workbook = openpyxl.Workbook()
    workbook.active.append(VALUES[0].tolist())
    workbook.save(folder / "a.xlsx")
    gpcdl.fit(VALUES, template_length=10).save(folder / "fit.npz")
    return {path.name: path.read_bytes() for path in (*folder.iterdir(), nwb_file)}


@pytest.mark.parametrize(
    "name", ["a.npy", "a.npz", "a.csv", "a.xlsx", "v5.mat", "v7.mat", "v73.mat", "small.nwb", "fit.npz"]
)
def test_a_damaged_file_opens_or_raises_only_input_error(files, name, tmp_path):
    rng, whole, refused = np.random.default_rng(0), files[name], 0
    for turn in range(40 if name.endswith("nwb") else 150):
        content = np.frombuffer(whole, np.uint8).copy()
        if turn % 3:
            content[rng.integers(len(content), size=3)] = rng.integers(256, size=3)
        else:
            content = content[: rng.integers(len(content))]
        (path := tmp_path / f"{turn}{name}").write_bytes(content.tobytes())
        try:
            if name == "fit.npz":
                np.testing.assert_array_equal(gpcdl.load(path).recording.values, VALUES)
            else:
                for entry in gpcdl.describe(path)[:2]:
                    gpcdl.read(path, **entry.options)
        except gpcdl.InputError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused >= 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (bytes(range(256)) * 4, "no format that GPCDL knows"),
        (b"hello\nworld\n", "no numbers"),
        (None, "cannot be opened"),
    ],
)
def test_an_empty_unknown_or_missing_file_gets_a_sentence(tmp_path, content, message):
    if content is not None:
        (tmp_path / "data").write_bytes(content)
    with pytest.raises(gpcdl.InputError, match=message):
        gpcdl.read(tmp_path / "data")


def past_the_limits(folder):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "|u1", "fortran_order": False, "shape": (3, 10**9)}
    )
    with (folder / "raster.npy").open("wb") as file:
        file.write(header.getvalue())
        file.truncate(3 * 10**9 + 200)
    with (folder / "text.csv").open("wb") as file:
        file.write(b"1,2\n" * 200)
        file.truncate(limits.MOST_TEXT_BYTES + 1)
    with (
        zipfile.ZipFile(folder / "packed.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.npy", "w") as member,
    ):
        for _ in range(101):
            member.write(bytes(10**7))
    nested = {"a": np.ones(3)}
    for _ in range(40):
        nested = {"a": nested}
    savemat(folder / "nested.mat", nested)
    savemat(folder / "sparse.mat", {"a": sparse.coo_array(([1.0], ([0], [0])), shape=(10**6, 10**6)).tocsc()})
    with h5py.File(folder / "nested.h5", "w") as file:
        file.create_group("a/" * 40)
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active["XFD1000000"] = 1
    workbook.save(folder / "far.xlsx")
    with gzip.open(folder / "endless.csv.gz", "wb", compresslevel=1) as packed:
        for _ in range(51):
            packed.write(b"0\n" * 5 * 10**6)
    shutil.copy(Path(__file__).with_name("cases") / "far_cell.ods", folder)
    with zipfile.ZipFile(folder / "far.xlsb", "w") as archive:
        row, cell = struct.pack("<BBI", 0, 4, 1_000_000), struct.pack("<BBIId", 5, 16, 16_000, 0, 1)
        archive.writestr("[Content_Types].xml", "")
        archive.writestr("xl/worksheets/sheet1.bin", row + cell)
    np.savez(folder / "times.npz", spike_times=[0.001, 0.002, 0.003, 1e9])
    (folder / "ragged.csv").write_text("1," * 100_000 + "\n" + "1\n" * 100_000)


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_input_past_each_limit_is_refused_within_two_gigabytes(tmp_path):
    past_the_limits(tmp_path)
    code = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30,) * 2)
import gpcdl
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        gpcdl.read(path, bin_width=0.001)
    except gpcdl.InputError as error:
        print(path.name, error)
"""
    messages = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path], text=True, timeout=120
    ).splitlines()
    assert len(messages) == 12 and all("limit of" in message for message in messages), messages
