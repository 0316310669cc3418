"""Choose the classical filters' defaults on val, and set them beside the papers' results.

    CPR_DL_DATA=DIR python scripts/tune_filters.py [METHOD...]
    CPR_DL_DATA=DIR python scripts/tune_filters.py --compare

The search starts from the present defaults and prints what belongs in cpr_dl/filters/options.py.
No choice looks further ahead than the method's paper or the benchmark's window does.
"""

import argparse
from dataclasses import replace
from itertools import cycle

import numpy as np

from cpr_dl.datasets.public_data import data_folder, ecg_spans, resuscitation_spans
from cpr_dl.dsp.bands import band_limit
from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.mixtures import Mixture
from cpr_dl.evaluation.protocol import SCORED, WINDOW
from cpr_dl.evaluation.protocol1.mixer import Mixer
from cpr_dl.evaluation.rhythm_groups import ASYSTOLES
from cpr_dl.filters.condition import after_first_stop_band, qrs_band_share
from cpr_dl.filters.fitting import Example, fit_options, mean_gain_db
from cpr_dl.filters.options import Condition
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import ArtifactBank, asystole_artifacts
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.bank import BAND_HZ, prepare_ecg_bank
from cpr_dl.synthesis.randomness import rms

SEGMENTS = {"segment_s": (3.0, 5.0, 8.0, 14.0)}
SLIDING = {
    "model_rate_hz": (16.0, 20.0, 25.0, 32.0, 50.0),
    "taps": ((5,), (8,), (12,), (16,)),
    "advance_s": (0.0, 0.04, 0.08, 0.16),
    "past_s": (1.0, 1.5, 2.5, 4.0),
    "ahead_s": (1.0, 1.5),
    "derive_depth": (False, True),
}
LAGS = {
    "model_rate_hz": (16.0, 20.0, 30.0, 40.0),
    # No finer than the paper's, since a Kalman step costs the square of the number of lags.
    "lag_step_s": (0.05, 0.075, 0.1),
    "earliest_lag_s": (-0.1, -0.15, -0.25, -0.35),
    "latest_lag_s": (0.05, 0.1, 0.2, 0.3),
    "ridge": (1e-3, 0.01, 0.03, 0.1, 0.3),
    "derive_depth": (False, True),
    **SEGMENTS,
}
HARMONICS = {"harmonics": (2, 3, 4, 6, 8)}
NOTCHES = {
    **HARMONICS,
    "bandwidth_hz": (0.1, 0.15, 0.2, 0.3, 0.45, 0.7),
    "taper": (0.0, 0.5, 1.0, 1.5),
}
CHOICES = {
    "mcramp": {
        **SLIDING,
        "iterations": (1, 2, 4, 8),
        "correlation_gate": (0.1, 0.2, 0.35),
        "energy_gate": (0.1, 0.2, 0.4),
        "decay_s": (0.25, 1.0, 4.0),
        "shorten_above": ((0.7, 0.85), (0.8, 0.9), (0.9, 0.95)),
        "lowpass_hz": (5.0, 6.0, 8.0, 11.0),
    },
    "wiener": {**SLIDING, "ridge": (1e-3, 0.01, 0.03, 0.1, 0.3)},
    "ols": LAGS,
    "kalman-alr": {**LAGS, "state_noise": (1e-5, 3e-5, 1e-4, 3e-4, 1e-3)},
    "kalman-ats": {
        "model_rate_hz": (20.0, 25.0, 30.0, 40.0),
        "state_noise": (0.003, 0.01, 0.03, 0.1, 0.3, 1.0),
        "period_window_s": (3.0, 4.0, 6.0, 10.0),
        **SEGMENTS,
    },
    "kalman-ats-alr": {
        "seasonal_noise": (0.0, 0.001, 0.003, 0.01, 0.03, 0.1),
        "state_noise": (1e-4, 3e-4, 1e-3),
    },
    "kalman-harmonic": NOTCHES,
    "lms": NOTCHES,
    "rls": {**HARMONICS, "memory_s": (1.0, 1.5, 2.0, 3.0, 4.5)},
    "comb": {**HARMONICS, "bandwidth_hz": (0.1, 0.15, 0.2, 0.3, 0.45, 0.7), **SEGMENTS},
    "condition": {
        "bandwidth_hz": (0.45, 0.6, 0.8, 1.2, 1.6),
        "welch_s": (2.0, 4.0, 7.0),
        "averaging_s": (0.024, 0.04),
        "tolerance": (0.05, 0.1, 0.15, 0.25),
    },
    "highpass": {"length_s": (0.2, 0.3, 0.5, 1.0, 2.0)},
    "tv": {
        "finest_s": (0.02, 0.03, 0.05, 0.07, 0.09),
        "coarsest_s": (0.2, 0.4, 1.0, 4.0),
        "gain": (0.6, 0.7, 0.8, 0.9, 1.0),
        **SEGMENTS,
    },
}
# Their papers take the rate from the ECG as often as from a reference.
ALSO_WITHOUT_REFERENCE = ("kalman-ats", "comb")
THESIS_CHAPTER_6 = {
    "model_rate_hz": 100,
    "taps": 5,
    "advance_s": 0,
    "past_s": 1.5,
    "iterations": 5,
    "energy_gate": 0.01,
    "correlation_gate": 0,
    "adaptive_window": False,
    "lowpass_hz": None,
}
COMPARED = {
    **{method: (method, {}) for method in ("ols", "kalman-alr", "kalman-ats", "wiener", "mcramp")},
    "mcramp, thesis settings": ("mcramp", THESIS_CHAPTER_6),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("methods", nargs="*", metavar="METHOD", default=list(CHOICES))
    parser.add_argument("--compare", action="store_true", help="score VF at 0 dB instead")
    parser.add_argument("--passes", type=int, default=1)
    arguments = parser.parse_args()

    folder = data_folder()
    real = asystole_artifacts(resuscitation_spans(folder, ("train", "val")))
    mixer = Mixer("val", prepare_ecg_bank(ecg_spans(folder, ("val",))), real.select("val"))
    mixtures = [
        mixture
        for mixture in mixer.scored(replace(protocol.FULL, other_levels=0))
        if mixture.snr_db == protocol.HEADLINE_SNR_DB and mixture.clean.rhythm not in ASYSTOLES
    ]
    if arguments.compare:
        compare_with_papers([m for m in mixtures if m.clean.rhythm.endswith("_vf")], real)
    else:
        tune(arguments.methods, mixtures, real, arguments.passes)


def tune(methods: list[str], mixtures: list[Mixture], real: ArtifactBank, passes: int) -> None:
    rng = np.random.default_rng(0)
    drawn = [mixtures[i] for i in rng.permutation(len(mixtures))[:120]]
    # Every level, since a filter tuned on heavy artifact alone takes too much of the ECG.
    levels_db = cycle(protocol.INPUT_SNRS_DB)
    # The benchmark gives one reference; a quarter of these have two, as a real export does.
    examples = [as_example(m, next(levels_db)) for m in drawn[:90]]
    examples += [with_real_artifact(m, next(levels_db), real, rng) for m in drawn[90:]]
    print(f"{len(examples)} windows of {len({m.clean.patient for m in drawn})} val patients")
    for method in methods:
        learning = examples
        if method in ALSO_WITHOUT_REFERENCE:
            learning = examples[::2] + without_references(examples[1::2])
        best, gain_db = fit_options(method, learning, CHOICES[method], passes)
        if method == "condition":
            best["power_threshold"] = shockable_upper_whisker(mixtures, Condition(**best))
        print(f"{method}: {gain_db:.2f} dB with {best}", flush=True)


def shockable_upper_whisker(mixtures: list[Mixture], options: Condition) -> float:
    """The condition filter's threshold, derived as section 3.1 of its paper derives it."""
    shares = np.array(
        [
            qrs_band_share(after_first_stop_band(m.ecg, RATE_HZ, options)[0], RATE_HZ)
            for m in mixtures
            if m.clean.rhythm in ("coarse_vf", "rapid_vt")
        ]
    )
    lower, upper = np.percentile(shares, (25, 75))
    return round(float(shares[shares <= upper + 1.5 * (upper - lower)].max()), 3)


def compare_with_papers(vf: list[Mixture], real: ArtifactBank) -> None:
    """Mean gain at 0 dB and, in brackets, on the artifact alone: all that the model can explain."""
    rng = np.random.default_rng(1)
    vf = [m for m in vf if m.disturbance.kind == "manual"]
    sets = {
        "real, impedance and acceleration": [with_real_artifact(m, 0, real, rng) for m in vf],
        "simulated manual, one reference": [as_example(m, 0) for m in vf],
        "simulated steady, three references": [with_steady_artifact(m, rng) for m in vf],
        "made from its two references": [with_exact_references(m, rng) for m in vf],
    }
    print(f"{len(vf)} VF windows of {len({m.clean.patient for m in vf})} val patients\n")
    print(f"| artifact | {' | '.join(COMPARED)} |\n{'|---' * (len(COMPARED) + 1)}|")
    for name, examples in sets.items():
        cells = []
        for method, options in COMPARED.values():
            mixed = without_references(examples) if method == "kalman-ats" else examples
            alone = [replace(example, ecg=0 * example.ecg) for example in mixed]
            gain_db, ceiling_db = (mean_gain_db(method, e, **options) for e in (mixed, alone))
            cells.append(f"{gain_db:.1f} ({ceiling_db:.1f})")
        print(f"| {name} | {' | '.join(cells)} |")


def mix(mixture: Mixture, artifact: np.ndarray, references: dict, snr_db: float) -> Example:
    ecg = mixture.clean.ecg
    gain = rms(ecg[SCORED]) / rms(artifact[SCORED]) * 10 ** (-snr_db / 20)
    return Example(ecg, gain * artifact, RATE_HZ, references, protocol.UNSCORED_S)


def as_example(mixture: Mixture, snr_db: float) -> Example:
    return mix(mixture, mixture.disturbance.signal, mixture.disturbance.references, snr_db)


def with_real_artifact(
    mixture: Mixture, snr_db: float, real: ArtifactBank, rng: np.random.Generator
) -> Example:
    places = [(a, start) for a in real for start in range(0, len(a.signal) - WINDOW, 125)]
    artifact, start = places[rng.integers(len(places))]
    part = slice(start, start + WINDOW)
    references = {name: channel[part] for name, channel in artifact.references.items()}
    return mix(mixture, artifact.signal[part], references, snr_db)


def with_steady_artifact(mixture: Mixture, rng: np.random.Generator) -> Example:
    """One rescuer, no pause, and hands that stay put."""
    steady = replace(protocol.SIMULATOR.manual, shape_change=(0.12, 0.25))
    settings = replace(protocol.SIMULATOR, manual=steady, pause_share=0, onset_share=0)
    made = simulate_artifact(rng, WINDOW, False, settings, ("impedance", "acceleration", "depth"))
    return mix(mixture, band_limit(made.signal, RATE_HZ, *BAND_HZ), made.references, 0)


def with_exact_references(mixture: Mixture, rng: np.random.Generator) -> Example:
    """The best case for a regression: an artifact that is a short filter of its references."""
    settings = replace(protocol.SIMULATOR, pause_share=0, onset_share=0)
    references = simulate_artifact(rng, WINDOW, False, settings, ("impedance", "depth")).references
    artifact = sum(np.convolve(x, rng.standard_normal(6))[:WINDOW] for x in references.values())
    return mix(mixture, band_limit(artifact, RATE_HZ, *BAND_HZ), references, 0)


def without_references(examples: list[Example]) -> list[Example]:
    return [replace(example, references={}) for example in examples]


if __name__ == "__main__":
    main()
