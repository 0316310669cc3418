"""MATLAB's structs and cells in both file formats, and channels at their own rates."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from cpr_dl import InputError, InputWarning, read

pytestmark = pytest.mark.filterwarnings("error::cpr_dl.InputWarning")

ECG = np.round(np.sin(np.arange(1000) / 7.3), 3)
SLOW = np.arange(500.0)


def as_version_7(value):
    """A tuple stands for a cell array, and a list for a struct array."""
    if isinstance(value, dict):
        return {name: as_version_7(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return np.array([tuple(s.values()) for s in value], [(name, object) for name in value[0]])
    if isinstance(value, tuple):
        return np.array([*value, None], object)[:-1]
    return value


def put_version_7_3(group, name, value):
    def references(items):
        pool = group.file.require_group("#refs#")
        return np.array(
            [[put_version_7_3(pool, str(len(pool)), v).ref] for v in items], h5py.ref_dtype
        )

    if isinstance(value, dict | list):
        item, matlab_class = group.create_group(name), "struct"
        for field in value if isinstance(value, dict) else value[0]:
            if isinstance(value, dict):
                put_version_7_3(item, field, value[field])
            else:
                item[field] = references(struct[field] for struct in value)
    elif isinstance(value, tuple):
        item, matlab_class = group.create_dataset(name, data=references(value)), "cell"
    elif isinstance(value, str):
        item, matlab_class = (
            group.create_dataset(name, data=np.uint16([[ord(c)] for c in value])),
            "char",
        )
    else:
        item, matlab_class = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
    item.attrs["MATLAB_class"] = np.bytes_(matlab_class)
    return item


@pytest.fixture(params=["7", "7.3"])
def saved(request, tmp_path):
    def saved(variables):
        path = tmp_path / "a.mat"
        if request.param == "7":
            savemat(path, as_version_7(variables))
            return path
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                put_version_7_3(file, name, value)
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")
        return path

    return saved


@pytest.mark.parametrize(
    "variables",
    [
        {"ecg_mv": ECG, "fs": 250, "depth": SLOW, "fs_depth": 125},
        {"ecg": ECG, "ecgFs": 250, "ecg_units": "mV", "depth": SLOW, "fs": 125},
        {"ecg_mv": ECG, "fs": 250, "depth": SLOW, "t_depth": SLOW / 125},
        {"pads": {"ecg": ECG, "fs": 250, "units": "mV"}, "puck": {"depth": SLOW, "fs": 125}},
        {
            "ECG": {"values": ECG, "interval": 0.004, "units": "mV"},
            "Depth": {"values": SLOW, "interval": 0.008, "units": "mm"},
        },
        {
            "channel": [
                {"label": "Depth", "values": SLOW, "fs": 125, "units": "mm"},
                {"label": "II", "values": ECG, "fs": 250, "units": "mV"},
            ]
        },
        {
            "data": (ECG, SLOW),
            "labels": ("II", "Depth"),
            "fs": np.array([250, 125]),
            "units": ("mV", "mm"),
        },
    ],
)
def test_channels_at_their_own_rates(saved, variables):
    recording = read(saved(variables))
    assert recording.fs == 250
    assert_array_equal(recording.ecg, ECG)
    assert_allclose(recording.references["depth"][:-1], np.arange(999) / 2)


@pytest.mark.parametrize(
    "variables",
    [
        {
            "data": np.c_[ECG, ECG],
            "labels": ("ECG", "x"),
            "units": ("mV", "V"),
            "isi": 4,
            "isi_units": "ms",
        },
        {"header": {"SamplingRate": 250, "units": "mV"}, "ecg": ECG, "rate": 110},
        {"t": np.arange(1000) / 250, "signals": {"ecg_mv": ECG}},
        {"ecg_mv": ECG, "fs": "250 Hz"},
        {"II_mv": ECG, "acc_fs": "100 Hz", "ecg_fs": "250 Hz"},
        {"ecg_mv": ECG, "setup": {"acc": {"fs": 100}, "ecg": {"fs": 250}}},
        {"c": ("x", 2 * ECG, "II", ECG), "Fs": 250, "unit": "mV"},
    ],
)
def test_descriptions_beside_the_signals(saved, variables):
    recording = read(saved(variables))
    assert recording.fs == 250
    assert_array_equal(recording.ecg, ECG)


def test_a_reference_of_another_length_needs_its_own_rate(saved):
    with pytest.warns(InputWarning, match="'depth' has 500 samples, the ECG 1,000, and no rate"):
        assert not read(saved({"ecg_mv": ECG, "fs": 250, "depth": SLOW})).references


@pytest.mark.parametrize(
    "variables",
    [{"data": ECG, "label": "PLETH"}, {"pleth": {"values": ECG}}, {"ecg": {"ppg": ECG}}],
)
def test_a_lone_signal_of_another_kind_is_no_ecg(saved, variables):
    with pytest.raises(InputError, match="has no ECG among"):
        read(saved(variables), 250, "mV")


def test_a_bare_rate_may_be_the_heart_s(saved):
    with pytest.raises(InputError, match="states no sampling rate"):
        read(saved({"ecg_mv": ECG, "rate": 110}))


@pytest.mark.parametrize(
    ("variables", "second"),
    [
        (
            {"data": [{"ecg_mv": s * ECG, "depth": s * ECG, "fs": 250} for s in (1, 2, 3)]},
            "data(2)",
        ),
        ({f"p{s}": {"ecg_mv": s * ECG, "depth": s * ECG} for s in (1, 2, 3)} | {"fs": 250}, "p2"),
        ({"ecg": (ECG, 2 * ECG, 3 * ECG), "fs": 250, "units": "mV"}, "ecg(2)"),
    ],
)
def test_one_of_several_recordings_is_chosen(saved, variables, second):
    path = saved(variables)
    with pytest.raises(InputError, match=r"holds 3 recordings.*--ecg"):
        read(path)
    recording = read(path, ecg=second)
    assert_array_equal(recording.ecg, 2 * ECG)
    assert_array_equal(recording.references.get("depth", 2 * ECG), 2 * ECG)


def test_plain_hdf5_and_nothing_outside_it(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["depth"] = ECG
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["ecg"] = ECG
        file["ecg"].attrs.update(fs=250, units="mV")
        file["depth"] = h5py.ExternalLink(tmp_path / "other.h5", "depth")
    recording = read(tmp_path / "a.h5")
    assert (recording.fs, recording.references) == (250, {})
    assert_array_equal(recording.ecg, ECG)
