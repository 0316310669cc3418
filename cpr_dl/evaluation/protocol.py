"""The frozen protocol. Any change to a value here, or to what it generates, is a new version."""

from dataclasses import dataclass

from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, Style

PROTOCOL_VERSION = 1
# Starts every seed, so that no training run draws these artifacts.
ENTROPY = 0x5EED_BE9C_4A11_2026

WINDOW_S = 14.0
UNSCORED_S = 2.0
WINDOW = round(WINDOW_S * RATE_HZ)
SCORED = slice(round(UNSCORED_S * RATE_HZ), None)
INPUT_SNRS_DB = (-9.0, -6.0, -3.0, 0.0, 5.0)
HEADLINE_SNR_DB = -3.0
ARTIFACTS = ("manual", "mechanical", "real")
REFERENCE_KINDS = ("impedance", "acceleration", "depth", "pressure")
# The train patients' median. Asystole gets the artifact that an ECG of this size would.
TYPICAL_ECG_RMS_MV = 0.4
# The public data has flat asystole from one test patient and from no val patient.
SYNTHETIC_ASYSTOLE_SOURCES = 6

#: What is scored beside the shipped models when no method is named.
CLASSICAL_FILTERS = (
    "mcramp",
    "wiener",
    "ols",
    "kalman-alr",
    "kalman-ats",
    "kalman-harmonic",
    "lms",
    "rls",
    "comb",
    "condition",
    "highpass",
    "tv",
)

SETTLED_AFTER_S = 10.0
CLASSICAL_DECISION_EVERY_S = 3.0
# Before then this recording's impedance runs seconds ahead of its ECG.
REFERENCE_VALID_FROM_S = {"lifepak15": 7557.0}

# Spelled out, so that widening the simulator for training does not move the yardstick.
SIMULATOR = SimulatorSettings(
    manual=Style(
        usual_per_min=((95, 128),),
        jitter=(0.012, 0.07),
        strength_change=(0.08, 0.35),
        shape_change=(0.18, 0.95),
        harmonic_slope=(0.9, 2.3),
        spike_share=0.25,
        irregular=(0.06, 0.3),
    ),
    mechanical=Style(
        usual_per_min=((79, 81), (99, 104), (99, 112)),
        jitter=(0.0003, 0.006),
        strength_change=(0.015, 0.15),
        shape_change=(0.03, 0.45),
        harmonic_slope=(0.5, 2.0),
        spike_share=0.55,
        irregular=(0.02, 0.15),
    ),
    rate_per_min=(70, 140),
    unusual_rate_share=0.25,
    second_harmonic_share=0.3,
    pause_share=0.3,
    pause_s=(2.0, 6.0),
    onset_share=0.12,
    new_rescuer_share=0.25,
    ventilation_share=0.5,
    shapes={"harmonics": 1.0},
    stumble_share=0.0,
)


@dataclass(frozen=True)
class Size:
    """How many windows are drawn from each rhythm of each patient.

    Attributes:
        headline: For each artifact at `HEADLINE_SNR_DB`, and at most for no artifact.
        other_levels: For each artifact at each other input SNR.
        fitting: Mixtures of train patients, on which classical advice is fitted after each filter.
        fitting_clean: At most this many clean windows of train patients.
        rhythm_checks: For the trial of the advisor's policies.
    """

    headline: int
    other_levels: int
    fitting: int
    fitting_clean: int
    rhythm_checks: int
    input_snrs_db: tuple[float, ...] = INPUT_SNRS_DB


FULL = Size(headline=10, other_levels=2, fitting=4, fitting_clean=8, rhythm_checks=6)
QUICK = Size(
    headline=1,
    other_levels=1,
    fitting=1,
    fitting_clean=2,
    rhythm_checks=1,
    input_snrs_db=(-9.0, -3.0, 5.0),
)


PREFERRED_REFERENCES = ("acceleration", "depth", "impedance", "pressure")
