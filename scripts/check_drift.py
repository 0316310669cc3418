"""Send the same simulated hour through one stream again and again, so that any change is drift.

python scripts/check_drift.py [--hours 24]

It needs Linux, to read the memory.
"""

import argparse
import os
from pathlib import Path

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp import RATE_HZ
from cpr_dl.runtime import Stream
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg
from cpr_dl.synthesis.randomness import rms


def minutes_of_cpr(count: int) -> tuple[Floats, Floats]:
    """A mixture at -3 dB and its true ECG, with a new rhythm and rescuer each minute."""
    rng, length = np.random.default_rng(0), round(60 * RATE_HZ)
    truths = [synthetic_ecg(rng, ("coarse_vf", "other")[i % 2], length) for i in range(count)]
    mixtures = [x + 1.41 * rms(x) * simulate_artifact(rng, length, False).signal for x in truths]
    return np.concatenate(mixtures), np.concatenate(truths)


def main(hours: int) -> None:
    mixture, truth = minutes_of_cpr(60)
    stream = Stream(RATE_HZ)
    assert stream.model
    hops = mixture.reshape(-1, stream.model.metadata.hop)
    # What comes out trails what goes in by the model's lag.
    kept = len(truth) - stream.model.metadata.lag
    print("| hour | ΔSNR, dB | resident memory, MB |\n|--:|--:|--:|")
    for hour in range(1, hours + 1):
        ecg = np.concatenate([stream.push(part).ecg for part in hops])
        gain_db = 20 * np.log10(rms((mixture - truth)[:kept]) / rms(ecg[-kept:] - truth[:kept]))
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        print(f"| {hour} | {gain_db:.3f} | {pages * os.sysconf('SC_PAGE_SIZE') / 1e6:.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    main(parser.parse_args().hours)
