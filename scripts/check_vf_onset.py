"""How late a report dates VF: real rhythms joined to real VF, half under simulated compressions.

CPR_DL_DATA=FOLDER python scripts/check_vf_onset.py [SPLIT]
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cpr_dl.analysis.vf.onset import vf_onset_s
from cpr_dl.arrays import Floats
from cpr_dl.datasets.public_data import data_folder, public_spans
from cpr_dl.runtime import separate
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.bank import prepare_ecg_bank

ONSET_S, CASES = 20, 120


def cases(folder: Path, split: str) -> Iterator[tuple[bool, Floats, float]]:
    """Whether it has compressions, the cleaned ECG, and when the lasting shock advice began."""
    rng, half = np.random.default_rng(0), round(ONSET_S * RATE_HZ)
    bank = prepare_ecg_bank(public_spans(folder, ["holter"], [split]))
    long = [segment for segment in bank.segments if segment.length >= half]
    before = [one for one in long if one.aha_class in ("sinus", "other", "asystole")]
    after = [one for one in long if one.aha_class == "coarse_vf"]
    print(f"{len({one.patient for one in before + after})} patients")
    for n in range(CASES):
        parts = [kind[rng.integers(len(kind))] for kind in (before, after)]
        ecg = np.concatenate(
            [bank.signal(p, rng.integers(p.length - half + 1), half) for p in parts]
        )
        if n % 2:
            ecg = ecg + ecg.std() * simulate_artifact(rng, len(ecg), False).signal
        result = separate(ecg, RATE_HZ)
        advised_s = result.advice.time_s[result.advice.decision == "shock"]
        if len(advised_s) and advised_s[0] > ONSET_S:
            yield bool(n % 2), result.ecg, advised_s[0]


if __name__ == "__main__":
    found = list(cases(data_folder(None), sys.argv[1] if len(sys.argv) > 1 else "val"))
    for compressed in (False, True):
        times_s = [(t, vf_onset_s(ecg, RATE_HZ, t)) for kind, ecg, t in found if kind == compressed]
        for name, late_s in zip(("advice", "report"), np.array(times_s).T - ONSET_S, strict=True):
            print(
                f"compressions {compressed}, {name}: median {np.median(late_s):+.1f} s, "
                f"{np.sum(np.abs(late_s) <= 1)} of {len(late_s)} within 1 s, "
                f"{np.sum(late_s < -2)} over 2 s early"
            )
