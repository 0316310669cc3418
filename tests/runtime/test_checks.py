"""The warning about an ECG in the wrong unit."""

import warnings
from functools import partial

import numpy as np
import pytest

import cpr_dl
from cpr_dl import InputWarning, Recording, Stream
from cpr_dl.recording.choosing import amplitude_doubts


def stream(ecg, fs):
    running = Stream(fs, with_advice=False)
    for part in np.array_split(ecg, 20):
        running.push(part)
    running.flush()


def warned(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [str(w.message) for w in caught if w.category is InputWarning]


every_call = pytest.mark.parametrize("call", [cpr_dl.clean, cpr_dl.advise, stream])


@every_call
@pytest.mark.parametrize("duration_s", [4, 25])
@pytest.mark.parametrize(("scale", "fault"), [(1e-3, "too small"), (1e3, "too large")])
def test_a_wrong_unit_is_told_once(mixture, call, duration_s, scale, fault):
    (message,) = warned(partial(call, scale * mixture(duration_s=duration_s).truth, 250))
    assert fault in message


def test_a_stream_waits_out_a_flat_start(mixture):
    assert len(warned(partial(stream, np.r_[np.zeros(4000), mixture().truth / 1000], 250))) == 1


@every_call
def test_asystole_within_a_few_steps_of_the_converter_is_no_wrong_unit(call):
    quiet = 0.002 * np.random.default_rng(0).integers(-1, 2, 3000)
    assert not warned(partial(call, quiet, 250))


def test_what_the_reader_has_told_is_not_told_again(mixture):
    volts = mixture().truth / 1000
    recording = Recording(volts, 250, warnings=tuple(amplitude_doubts(volts)))
    assert not warned(partial(cpr_dl.clean, recording))


def test_real_vf_in_volts_is_told(data_dir):
    recording = cpr_dl.read(data_dir / "challenge2015/f545l.hea")
    assert len(warned(partial(stream, recording.ecg[:5000] / 1000, recording.fs))) == 1
