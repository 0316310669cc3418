"""The network that only finds compressions, from its weights to its word on a recording."""

import numpy as np
import pytest
import torch

import cpr_dl
from cpr_dl import InputError, Recording
from cpr_dl.analysis import intervals
from cpr_dl.dsp.resample import resample
from cpr_dl.models import build_network, check_network
from cpr_dl.models.weights import load_weights
from cpr_dl.runtime.detection import SHIPPED_DETECTOR, detect
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

FS = 125
BOUTS_S = np.array([[20.0, 60], [66, 110]])


def mixture(snr_db, seconds=140):
    """A sinus rhythm, with manual compressions during `BOUTS_S`."""
    rng, length = np.random.default_rng(0), round(seconds * FS)
    ecg = synthetic_ecg(rng, "sinus", length)
    unbroken = SimulatorSettings(pause_share=0, onset_share=0, ventilation_share=0)
    artifact = simulate_artifact(rng, length, False, unbroken).signal
    is_on = intervals.contains(BOUTS_S, np.arange(length) / FS)
    return ecg + is_on * artifact * ecg.std() * 10 ** (-snr_db / 20)


def share_right(detection):
    return np.mean((detection.probability > 0.5) == intervals.contains(BOUTS_S, detection.time_s))


def test_it_keeps_to_what_every_network_promises():
    check_network(build_network({"architecture": "detector"}))


def test_the_shipped_file_is_the_shipped_weights():
    ecg = mixture(0)[: 200 * 32]
    signal = torch.tensor(ecg[None]).float()
    network = load_weights(SHIPPED_DETECTOR.with_suffix(".pt")).network.requires_grad_(False)
    expected = network(signal, signal, {}).compression_logit[0].sigmoid()
    np.testing.assert_allclose(detect(Recording(ecg, FS)).probability, expected, atol=1e-3)


@pytest.mark.parametrize("snr_db", [-10, 0, 8])
def test_it_finds_large_and_small_artifacts_and_the_pause_between_them(snr_db):
    detection = detect(Recording(mixture(snr_db), FS))
    assert share_right(detection) > 0.97
    assert detection.between(61.5, 64.5).max() < 0.5


def test_rate_offset_clock_and_a_gap_do_not_move_its_word():
    ecg = resample(mixture(0), FS, 500) + 300
    ecg[35 * 500 : 35 * 500 + 100] = np.nan
    assert share_right(detect(Recording(ecg, 500, start_s=7000))) > 0.97


@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.parametrize("samples", [1, 31, 32, 64, 9000])
def test_a_blank_recording_of_any_length_has_no_compressions(value, samples):
    detection = detect(Recording(np.full(samples, value), FS))
    assert len(detection.time_s) == samples // 32 and (detection.probability < 0.5).all()


def test_a_detector_and_a_separator_cannot_stand_in_for_each_other():
    recording = Recording(mixture(0, seconds=10), FS)
    with pytest.raises(InputError, match="only finds compressions"):
        cpr_dl.clean(recording, method=SHIPPED_DETECTOR)
    with pytest.raises(InputError, match="tasnet is no detector"):
        detect(recording, "tasnet")
