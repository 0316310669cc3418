"""A whole made-up resuscitation, for the demo and for tests."""

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.recording import Recording
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact
from cpr_dl.synthesis.ecg.rhythms import amplitude_mv
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

# (class, seconds, peak-to-peak mV), and (start, end) of compressions, around two shocks.
_RHYTHMS = (
    ("coarse_vf", 100, 0.9),
    ("asystole", 50, 0.04),
    ("coarse_vf", 80, 0.7),
    ("other", 70, 1.2),
)
_COMPRESSIONS_S = ((8, 91), (106, 220), (236, 285))
_SHOCKS_S = (100.0, 230.0)
_ARTIFACT_RMS_MV = 0.3


def synthetic_case(seed: int = 0) -> tuple[Recording, Floats]:
    """Five minutes in which VF is shocked, returns and is shocked again; and the true ECG."""
    rng = np.random.default_rng(seed)
    pieces = [(synthetic_ecg(rng, name, round(s * RATE_HZ)), mv) for name, s, mv in _RHYTHMS]
    truth = np.concatenate([piece * mv / amplitude_mv(piece) for piece, mv in pieces])
    ecg, impedance = truth.copy(), 0.01 * rng.standard_normal(len(truth))
    thirty_to_two = SimulatorSettings(pause_share=1, onset_share=0, pause_s=(3.5, 5.0))
    for start_s, end_s in _COMPRESSIONS_S:
        inside = slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ))
        length = inside.stop - inside.start
        made = simulate_artifact(rng, length, False, thirty_to_two, ["impedance"])
        fade = np.minimum(np.minimum(np.arange(length), np.arange(length)[::-1]) / 25, 1)
        ecg[inside] += _ARTIFACT_RMS_MV * fade * made.signal
        impedance[inside] += fade * made.references["impedance"]
    after_s = np.arange(round(5 * RATE_HZ)) / RATE_HZ
    for shock_s in _SHOCKS_S:
        # The amplifier is blanked for a second, and then recovers from off its scale.
        inside = slice(round(shock_s * RATE_HZ), round(shock_s * RATE_HZ) + len(after_s))
        ecg[inside] = np.where(after_s < 1, 0, ecg[inside] + 9 * np.exp(-(after_s - 1) / 0.6))
    references: dict[str, Floats] = {"impedance": impedance}
    return Recording(ecg, RATE_HZ, 0.0, references, shocks_s=np.array(_SHOCKS_S)), truth
