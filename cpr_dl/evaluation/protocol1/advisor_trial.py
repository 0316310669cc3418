"""The advisor in a simulated rhythm check (after Eilevstjønn 2004, table 8.1), and at VF's onset.

A check is 14 s under compressions and then a pause of up to 8 s, from a cold start.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from cpr_dl.analysis.advice import Advice, Labels
from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.mixtures import seeded
from cpr_dl.evaluation.protocol1.safeguards import (
    SafeguardResult,
    first_or_last,
    mean_among,
    read_check,
    score_safeguards,
)
from cpr_dl.evaluation.rhythm_groups import ASYSTOLES, POOLS, SYNTHETIC_ASYSTOLE
from cpr_dl.evaluation.statistics import Estimate, patient_mean, patient_median
from cpr_dl.runtime import Separation, load_model, separate
from cpr_dl.runtime.model import ModelChoice
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import ArtifactBank
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, simulate_artifact
from cpr_dl.synthesis.ecg.bank import BAND_HZ, EcgBank, Segment
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg
from cpr_dl.synthesis.randomness import rms

COMPRESSIONS_S = protocol.WINDOW_S
PAUSE_S = 8.0
AFTER_ONSET_S = 14.0
# At the headline level there are few errors for a safeguard to mend.
HARD_SNR_DB = min(protocol.INPUT_SNRS_DB)
_FADE = np.hanning(round(0.4 * RATE_HZ))[round(0.2 * RATE_HZ) :]


class Policy(NamedTuple):
    """What a pause is asked for: an undecided check, for any reason, and a shock to verify."""

    name: str
    postpones: bool
    verifies: bool


POLICIES = (
    Policy("forced choice", False, False),
    Policy("pause if undecided", True, False),
    Policy("verification", False, True),
    Policy("both", True, True),
)


class Verdict(NamedTuple):
    """The end of one check."""

    shock: bool
    pause_s: float


@dataclass(frozen=True)
class PolicyResult:
    """One policy on one kind of artifact, in percent and seconds, each patient weighing the same.

    Attributes:
        pause_shockable_s: The mean pause for analysis, checks without one included.
    """

    policy: str
    artifact: str
    sensitivity: Estimate
    specificity: Estimate
    synthetic_asystole_specificity: float
    paused_percent: float
    pause_shockable_s: float
    pause_non_shockable_s: float


@dataclass(frozen=True)
class OnsetResult:
    """VF that starts under simulated compressions. A miss counts as an infinite delay."""

    onsets: int
    patients: int
    median_s: float
    noticed_percent: float


@dataclass(frozen=True)
class AdvisorTrial:
    """The figures of one model. `onset` is None if the bank has no VF or nothing to precede it."""

    model: str
    checks: int
    shockable_patients: int
    non_shockable_patients: int
    policies: tuple[PolicyResult, ...]
    onset: OnsetResult | None
    safeguards: tuple[SafeguardResult, ...] = ()


class _Stretch(NamedTuple):
    patient: str
    rhythm: str
    ecg: Floats
    rng: Generator

    @property
    def level_mv(self) -> float:
        return protocol.TYPICAL_ECG_RMS_MV if self.rhythm in ASYSTOLES else rms(self.ecg)


def run_advisor_trial(
    ecg: EcgBank,
    model: ModelChoice = None,
    simulator: SimulatorSettings = protocol.SIMULATOR,
    draws: int = 12,
    real: ArtifactBank | None = None,
) -> AdvisorTrial:
    """Run `draws` checks for each rhythm of each patient in `ecg`, at the headline input SNR.

    They are run with simulated artifacts, manual and mechanical in turn, and again with `real`
    ones if there are any. The safeguards are tried at `HARD_SNR_DB` too.
    """
    loaded = load_model(model)
    steady = replace(simulator, pause_share=0.0, onset_share=0.0)

    def separated(
        clean: Floats, artifact: Floats, level_mv: float, snr_db: float = protocol.HEADLINE_SNR_DB
    ) -> Separation:
        gain = level_mv * 10 ** (-snr_db / 20) / (rms(artifact) or 1.0)
        faded = np.r_[artifact[: -len(_FADE)], artifact[-len(_FADE) :] * _FADE]
        mixture = clean + gain * np.pad(faded, (0, len(clean) - len(artifact)))
        return separate(mixture, RATE_HZ, model=loaded)

    def simulated(rng: Generator, length: int) -> Floats:
        made = simulate_artifact(rng, length, bool(rng.integers(2)), steady, ())
        return band_limit(made.signal, RATE_HZ, *BAND_HZ)

    def played(rng: Generator, length: int) -> Floats:
        signal = recorded[rng.integers(len(recorded))]
        start = int(rng.integers(len(signal) - length + 1))
        return signal[start : start + length]

    recorded = [one.signal for one in real or () if len(one.signal) >= protocol.WINDOW]
    makers = {"simulated": simulated} | ({"real": played} if recorded else {})

    length = round((COMPRESSIONS_S + PAUSE_S) * RATE_HZ)
    stretches = list(_stretches(ecg, (*POOLS["shockable"], *POOLS["non_shockable"]), length, draws))
    stretches += _synthetic_asystole(ecg, length, draws)
    policies: list[PolicyResult] = []
    safeguards: list[SafeguardResult] = []
    is_shockable = np.array([stretch.rhythm in POOLS["shockable"] for stretch in stretches])
    sources = np.array([stretch.patient for stretch in stretches])
    for kind, make in makers.items():
        mixed = [(s.ecg, make(s.rng, protocol.WINDOW), s.level_mv) for s in stretches]
        for snr_db in (protocol.HEADLINE_SNR_DB, HARD_SNR_DB):
            parts = [separated(*ingredients, snr_db) for ingredients in mixed]
            checks = [read_check(part, COMPRESSIONS_S, loaded.advisor_settings) for part in parts]
            safeguards += score_safeguards(checks, is_shockable, sources, kind, snr_db)
            if snr_db == protocol.HEADLINE_SNR_DB:
                advice = [part.advice for part in parts]
                policies += (_score(policy, kind, stretches, advice) for policy in POLICIES)

    before = list(_stretches(ecg, POOLS["non_shockable"], protocol.WINDOW, 1))
    vf_length = round(AFTER_ONSET_S * RATE_HZ)
    onsets = list(_stretches(ecg, ("coarse_vf",), vf_length, draws)) if before else []
    delays_s = []
    for vf in onsets:
        clean = np.r_[before[vf.rng.integers(len(before))].ecg, vf.ecg]
        joined = separated(clean, simulated(vf.rng, len(clean)), rms(vf.ecg))
        delays_s.append(delay_to_notice_s(joined.advice))

    def patients(pool: str) -> int:
        return len({s.patient for s in stretches if s.rhythm in POOLS[pool]})

    return AdvisorTrial(
        loaded.path.stem,
        len(stretches),
        patients("shockable"),
        patients("non_shockable"),
        tuple(policies),
        _score_onsets(np.array(delays_s), np.array([vf.patient for vf in onsets])),
        tuple(safeguards),
    )


def judge(advice: Advice, policy: Policy) -> Verdict:
    """Follow a policy through a check whose compressions stop at `COMPRESSIONS_S`."""
    paused_s = advice.time_s - COMPRESSIONS_S
    row = int(np.searchsorted(paused_s, 0, "right")) - 1
    if policy.postpones and advice.decision[row] == "undecided":
        is_decided = (advice.decision != "undecided") & (paused_s > 0) & ~advice.compressions
        row += first_or_last(is_decided[row:])
    shock = bool(advice.p_shockable[row] >= 0.5)
    if policy.verifies and shock:
        has_ended = (advice.verified | (advice.decision == "no_shock")) & (paused_s > 0)
        row += first_or_last(has_ended[row:])
        shock = bool(advice.verified[row])
    return Verdict(shock, max(float(paused_s[row]), 0.0))


def delay_to_notice_s(advice: Advice) -> float:
    """From VF's onset to the first shock decision; NaN if one stood, wrongly, before it."""
    since_s = advice.time_s - COMPRESSIONS_S
    shock = advice.decision == "shock"
    if shock[since_s <= 0][-1]:
        return np.nan
    return float(since_s[shock & (since_s > 0)].min(initial=np.inf))


def _score(
    policy: Policy, kind: str, stretches: list[_Stretch], checks: list[Advice]
) -> PolicyResult:
    shock, pause_s = np.array([judge(advice, policy) for advice in checks]).reshape(-1, 2).T
    patients = np.array([stretch.patient for stretch in stretches])

    def mean(values: Floats, rhythms: tuple[str, ...]) -> Estimate:
        among = np.array([stretch.rhythm in rhythms for stretch in stretches])
        return mean_among(values, patients, among)

    return PolicyResult(
        policy=policy.name,
        artifact=kind,
        sensitivity=mean(100 * shock, POOLS["shockable"]),
        specificity=mean(100 - 100 * shock, POOLS["non_shockable"]),
        synthetic_asystole_specificity=mean(100 - 100 * shock, (SYNTHETIC_ASYSTOLE,)).value,
        paused_percent=mean(100.0 * (pause_s > 0), POOLS["non_shockable"]).value,
        pause_shockable_s=mean(pause_s, POOLS["shockable"]).value,
        pause_non_shockable_s=mean(pause_s, POOLS["non_shockable"]).value,
    )


def _score_onsets(delays_s: Floats, patients: Labels) -> OnsetResult | None:
    counted = ~np.isnan(delays_s)
    if not counted.any():
        return None
    delays_s, patients = delays_s[counted], patients[counted]
    return OnsetResult(
        onsets=len(delays_s),
        patients=len(set(patients)),
        median_s=patient_median(delays_s, patients).value,
        noticed_percent=100 * patient_mean(np.isfinite(delays_s), patients).value,
    )


def _stretches(
    bank: EcgBank, rhythms: tuple[str, ...], length: int, draws: int
) -> Iterator[_Stretch]:
    groups: dict[tuple[str, str], list[Segment]] = {}
    for segment in bank.segments:
        if segment.aha_class in rhythms and segment.length >= length:
            groups.setdefault((segment.patient, segment.aha_class), []).append(segment)
    for (patient, rhythm), segments in sorted(groups.items()):
        lengths = np.array([segment.length for segment in segments])
        for draw in range(draws):
            rng = seeded("advisor trial", patient, rhythm, length, draw)
            segment = segments[rng.choice(len(segments), p=lengths / lengths.sum())]
            start = int(rng.integers(segment.length - length + 1))
            yield _Stretch(patient, rhythm, bank.signal(segment, start, length).astype(float), rng)


def _synthetic_asystole(bank: EcgBank, length: int, draws: int) -> Iterator[_Stretch]:
    splits = sorted({segment.split for segment in bank.segments})
    for source in range(protocol.SYNTHETIC_ASYSTOLE_SOURCES):
        for draw in range(draws):
            rng = seeded("advisor trial", *splits, source, draw)
            flat = synthetic_ecg(rng, "asystole", length)
            yield _Stretch(f"synthetic-{source}", SYNTHETIC_ASYSTOLE, flat, rng)
