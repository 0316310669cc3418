"""What each of the advisor's safeguards adds by itself to the forced choice under compressions.

A safeguard picks the rhythm checks that get a pause, and the pause may change the answer.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpr_dl.analysis.advice import Labels
from cpr_dl.analysis.advice.advisor import AdvisorSettings
from cpr_dl.analysis.advice.difficult_artifact import DifficultyDetector
from cpr_dl.arrays import Bools, Floats
from cpr_dl.evaluation.statistics import Estimate, patient_mean
from cpr_dl.runtime import Separation
from cpr_dl.synthesis import RATE_HZ


class Check(NamedTuple):
    """All that a safeguard can go by, and the answer that a pause would give.

    Attributes:
        shock: The forced choice at the end of the compressions.
        reason: The advisor's, at that moment.
        is_difficult: The detector's own verdict, however sure the network is.
        shock_in_pause: The first decision once the pause has lasted `verify_s`; without one, the
            forced choice at its end.
        verified: Whether the advisor, which has to notice the pause itself, verified the shock.
    """

    shock: bool
    reason: str
    is_difficult: bool
    shock_in_pause: bool
    verified: bool


def read_check(parts: Separation, pause_at_s: float, settings: AdvisorSettings) -> Check:
    """From the separation, at `RATE_HZ`, of compressions that stop at `pause_at_s`."""
    advice, compressed = parts.advice, slice(round(pause_at_s * RATE_HZ))
    detector = DifficultyDetector(RATE_HZ, settings.difficult_mv)
    detector.push((parts.ecg + parts.artifact)[compressed], parts.ecg[compressed])

    in_pause = advice.time_s > pause_at_s
    last_compressed = np.count_nonzero(~in_pause) - 1
    settled = advice.time_s >= pause_at_s + settings.verify_s
    decided = first_or_last(settled & (advice.decision != "undecided"))
    ended = first_or_last(in_pause & (advice.verified | (advice.decision == "no_shock")))
    return Check(
        shock=bool(advice.p_shockable[last_compressed] >= 0.5),
        reason=str(advice.reason[last_compressed]),
        is_difficult=detector.is_difficult(),
        shock_in_pause=bool(advice.p_shockable[decided] >= 0.5),
        verified=bool(advice.verified[ended]),
    )


def first_or_last(chosen: Bools) -> int:
    """The first chosen row, or else the last of all."""
    return int(np.argmax(chosen)) if chosen.any() else len(chosen) - 1


class Safeguard(NamedTuple):
    """Which checks it pauses, and whether it then shocks."""

    name: str
    pauses: Callable[[Check], bool]
    shocks: Callable[[Check], bool] = lambda check: check.shock_in_pause


SAFEGUARDS = (
    Safeguard("none", lambda check: False),
    Safeguard("network unsure", lambda check: check.reason == "uncertain"),
    Safeguard("difficult artifact", lambda check: check.is_difficult),
    Safeguard(
        "difficult artifact, network not sure enough",
        lambda check: check.reason == "difficult_artifact",
    ),
    Safeguard("verification, pause known", lambda check: check.shock),
    Safeguard(
        "verification, pause found by the network",
        lambda check: check.shock,
        lambda check: check.verified,
    ),
)


@dataclass(frozen=True)
class SafeguardResult:
    """One safeguard under one artifact. The counts are of checks; the percentages, of patients.

    Attributes:
        paused: The checks that it pauses.
        wrong: Those of them whose forced choice was wrong.
        mended: Wrong answers that it makes right.
        spoiled: Right answers that it makes wrong.
    """

    safeguard: str
    artifact: str
    snr_db: float
    paused: int
    wrong: int
    mended: int
    spoiled: int
    sensitivity: Estimate
    specificity: Estimate


def score_safeguards(
    checks: Sequence[Check], is_shockable: Bools, patients: Labels, artifact: str, snr_db: float
) -> list[SafeguardResult]:
    """A result for each of `SAFEGUARDS`, on checks under one artifact at one input SNR."""
    was_right = np.array([check.shock for check in checks]) == is_shockable

    results = []
    for name, pauses, shocks in SAFEGUARDS:
        paused = np.array([pauses(check) for check in checks], bool)
        is_right = np.where(paused, np.array(list(map(shocks, checks))) == is_shockable, was_right)
        results.append(
            SafeguardResult(
                name,
                artifact,
                snr_db,
                paused=int(paused.sum()),
                wrong=int((paused & ~was_right).sum()),
                mended=int((is_right & ~was_right).sum()),
                spoiled=int((was_right & ~is_right).sum()),
                sensitivity=mean_among(100.0 * is_right, patients, is_shockable),
                specificity=mean_among(100.0 * is_right, patients, ~is_shockable),
            )
        )
    return results


def mean_among(values: Floats, patients: Labels, among: Bools) -> Estimate:
    return patient_mean(values[among], patients[among]) if among.any() else Estimate(np.nan)
