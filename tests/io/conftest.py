"""Small files in each binary format."""

from datetime import UTC, datetime

import h5py
import numpy as np
import pytest


@pytest.fixture(scope="session")
def nwb_file(tmp_path_factory):
    from pynwb import NWBHDF5IO, NWBFile, TimeSeries
    from pynwb.epoch import TimeIntervals

    file = NWBFile("simulated", "simulated", datetime(2020, 1, 1, tzinfo=UTC))
    file.add_trial_column("cue_time", "seconds from the trial's start")
    for start in (10.0, 20.0, 30.0):
        file.add_trial(start_time=start, stop_time=np.nan, cue_time=0.5)
    flashes = TimeIntervals(name="flashes", description="simulated")
    flashes.add_row(start_time=20.0, stop_time=21.0)
    file.add_time_intervals(flashes)
    file.add_unit(id=5, spike_times=[10.25, 10.55, 20.65, 30.05], obs_intervals=[[0.0, 30.5]])
    file.add_unit(id=8, spike_times=[20.15], obs_intervals=[[0.0, 40.0]])
    ramp = np.arange(400, dtype=np.int16)
    series = TimeSeries(
        name="voltage", data=np.stack([ramp, -ramp], 1), unit="V", conversion=0.5, offset=1.0, rate=10.0
    )
    file.create_processing_module("ephys", "simulated").add(series)
    file.add_acquisition(TimeSeries(name="licks", data=[1, 1, 1], unit="n/a", timestamps=[10.5, 10.6, 20.6]))
    with NWBHDF5IO(path := tmp_path_factory.mktemp("nwb") / "small.nwb", "w") as io:
        io.write(file)
    return path


@pytest.fixture(scope="session")
def save_v73():
    """Write dicts, lists, strings and arrays as MATLAB lays out its structs, cells, chars and matrices."""
    from scipy import sparse

    def put(file, group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, child in value.items():
                put(file, node, field, child)
        elif isinstance(value, list):
            store = file.require_group("#refs#")
            references = [put(file, store, f"{name}{at}", child).ref for at, child in enumerate(value)]
            node, kind = (
                group.create_dataset(name, data=np.array(references)[:, None], dtype=h5py.ref_dtype),
                "cell",
            )
        elif isinstance(value, str):
            node, kind = (
                group.create_dataset(name, data=np.array([[ord(c)] for c in value], np.uint16)),
                "char",
            )
        elif sparse.issparse(value):
            node, kind = group.create_group(name), "double"
            node.update({"data": value.data, "ir": value.indices, "jc": value.indptr})
            node.attrs["MATLAB_sparse"] = value.shape[0]
        elif not value.size:
            node, kind = group.create_dataset(name, data=np.zeros(2, np.uint64)), "double"
            node.attrs["MATLAB_empty"] = 1
        else:
            data = np.atleast_2d(value).T.astype(np.uint8 if value.dtype == bool else float)
            node, kind = group.create_dataset(name, data=data), "logical" if value.dtype == bool else "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    def save(path, variables):
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                put(file, file, name, value)
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")

    return save
