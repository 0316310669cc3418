"""Counts with a scale beside them."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from cpr_dl import InputError, InputWarning, read

pytestmark = pytest.mark.filterwarnings("error::cpr_dl.InputWarning")

COUNTS = np.round(250 * np.sin(np.arange(1000) / 7.3)).astype("i2")


@pytest.fixture(params=["attributes", "root", "mat", "header", "named"])
def saved(request, tmp_path):
    def saved(terms, samples=COUNTS, unit="uV"):
        plain = {"ecg": samples, "fs": 250} | ({"unit": unit} if unit else {})
        if request.param in ("attributes", "root"):
            with h5py.File(path := tmp_path / "a.h5", "w") as file:
                file["ecg"] = plain.pop("ecg")
                file["ecg"].attrs.update(plain)
                (file if request.param == "root" else file["ecg"]).attrs.update(terms)
            return path
        named = {f"ecg_{name}": value for name, value in terms.items()}
        beside = {"mat": terms, "header": {"header": terms}, "named": named}[request.param]
        savemat(path := tmp_path / "a.mat", plain | beside)
        return path

    return saved


@pytest.mark.parametrize(
    ("terms", "factor", "offset"),
    [
        ({"conversion": 4.0}, 4, 0),
        ({"conversion": "4"}, 4, 0),
        ({"conversion": 4.0, "offset": -100}, 4, -100),
        ({"conversion": 1.0, "offset": 50}, 1, 50),
        ({"scale_factor": 2.5, "add_offset": 30}, 2.5, 30),
        ({"ScaleFactor": 2.5}, 2.5, 0),
        ({"adc_gain": 0.2, "baseline": 10}, 5, -50),
        ({"gain": 1, "offset": 0}, 1, 0),
    ],
)
def test_a_scale_of_a_known_convention_is_applied(saved, terms, factor, offset):
    assert_allclose(read(saved(terms)).ecg, (COUNTS * factor + offset) / 1000, atol=1e-12)


@pytest.mark.parametrize(
    "terms",
    [
        {"gain": 200},
        {"gain": "200 adu/mV"},
        {"offset": 2048},
        {"scale": 4},
        {"scale_factor": 4, "offset": 9},
        {"conversion": 4, "gain": 2},
        {"conversion": 0},
        {"conversion": [4, 5]},
        {"uV_per_bit": 4},
        {"gain_to_uV": 4},
    ],
)
def test_any_other_scale_needs_the_size_of_a_count(saved, terms):
    for units in (None, "uV"):
        with pytest.raises(InputError, match=r"does not say how its .* --units 5uV"):
            read(saved(terms), units=units)
    with pytest.warns(InputWarning, match="is not applied"):
        assert_allclose(read(saved(terms), units="5uV").ecg, COUNTS / 200)


@pytest.mark.parametrize("unit", ["uV", None])
@pytest.mark.parametrize("units", ["uV", "4uV"])
def test_a_scale_is_applied_once_whatever_units_says(saved, unit, units):
    assert_allclose(read(saved({"conversion": 4}, unit=unit), units=units).ecg, COUNTS / 250)


def test_samples_that_are_no_counts_are_taken_as_scaled(saved):
    with pytest.warns(InputWarning, match="scale of 0.004 beside 'ecg' is not applied"):
        assert_allclose(read(saved({"scale": 0.004}, COUNTS / 250, "mV")).ecg, COUNTS / 250)


def test_a_scale_spares_the_clock_and_the_codes_for_missing_samples(tmp_path):
    counts = np.r_[COUNTS[:500], [-32768] * 20, COUNTS[520:]]
    matrix = np.c_[np.arange(1000) / 250, counts]
    savemat(tmp_path / "a.mat", {"data": matrix, "conversion": 4})
    with pytest.warns(InputWarning, match="-32768"):
        recording = read(tmp_path / "a.mat", units="uV")
    assert recording.fs == 250
    assert_allclose(recording.ecg, np.where(counts == -32768, np.nan, counts / 250))


def test_a_struct_for_each_channel_gives_each_its_scale(tmp_path):
    channels = np.array([(2.0,), (4.0,)], [("conversion", object)])
    variables = {"val": np.c_[COUNTS, COUNTS], "labels": ["I ", "II"], "info": channels}
    savemat(tmp_path / "a.mat", variables)
    assert_allclose(read(tmp_path / "a.mat", 250, "uV").ecg, COUNTS / 250)


def test_nwb(tmp_path):
    def series(file, name, samples, **described):
        group = file.create_group(f"acquisition/{name}")
        group.attrs["neurodata_type"] = "TimeSeries"
        group["data"] = samples
        group["data"].attrs.update({"conversion": 1, "offset": 0, "resolution": -1} | described)
        return group

    with h5py.File(tmp_path / "a.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.7.0"
        file["general/electrodes/id"] = np.arange(64)
        ecg = series(file, "ECG", np.c_[COUNTS, COUNTS], unit="volts", conversion=2e-6, offset=1e-4)
        ecg["channel_conversion"], ecg["starting_time"] = [1.0, 2.0], 5.0
        ecg["starting_time"].attrs.update(rate=250.0, unit="seconds")
        series(file, "Depth", COUNTS[::2], unit="mm")["timestamps"] = 6 + np.arange(500) / 125
    recording = read(tmp_path / "a.nwb", ecg="ECG column B")
    assert (recording.fs, recording.start_s) == (250, 5)
    assert_allclose(recording.ecg, COUNTS / 250 + 0.1, atol=1e-12)
    assert_allclose(recording.references["depth"][250::2], COUNTS[:750:2])
