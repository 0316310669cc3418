from types import SimpleNamespace

import numpy as np
import pytest

from cpr_dl.dsp.resample import resample
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg
from cpr_dl.synthesis.randomness import rms


@pytest.fixture(scope="session")
def mixture():
    """Makes synthetic ECG under unbroken simulated compressions at -3 dB."""

    def make(fs=250, duration_s=20, seed=0, rhythm="coarse_vf"):
        rng, length = np.random.default_rng(seed), round(duration_s * 125)
        truth = synthetic_ecg(rng, rhythm, length)
        made = simulate_artifact(
            rng, length, False, SimulatorSettings(pause_share=0, onset_share=0)
        )
        artifact = made.signal * rms(truth) * 10 ** (3 / 20)
        truth, artifact, impedance = (
            resample(x, 125, fs) for x in (truth, artifact, made.references["impedance"])
        )
        return SimpleNamespace(
            ecg=truth + artifact, truth=truth, references={"impedance": impedance}
        )

    return make
