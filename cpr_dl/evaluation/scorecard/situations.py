"""The scorecard's rows: what is played to a method, and what it should answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

#: The train patients whose real artifacts no shipped recipe draws, so that val has unseen ones.
HELD_OUT_PATIENTS = ("challenge2015-B",)
#: The family of simulated artifacts that no shipped recipe draws.
HELD_OUT_FAMILY = "ramps"
SIZES_MV = (0.3, 0.6, 1.2)
SNR_DB = -3.0


@dataclass(frozen=True)
class Situation:
    """One row.

    Attributes:
        heart: A key of `signals.HEARTS`.
        over: What lies over it: an artifact, or a key of `signals.INTERFERENCE`.
        artifact_mv: The artifact's RMS. Without it, the artifact is scaled to `SNR_DB`.
        at_most: The targets from above, by measure, in percent.
        at_least: Those from below, in percent or decibels.
    """

    title: str
    heart: str
    over: str = "nothing"
    artifact_mv: float | None = None
    with_reference: bool = False
    trials: int = 100
    at_most: Mapping[str, float] = field(default_factory=dict)
    at_least: Mapping[str, float] = field(default_factory=dict)


def _under_artifacts(over: str, words: str, trials: int) -> list[Situation]:
    """Each rhythm at each size in millivolts, and at the SNR of the published studies."""
    hearts = {"field_vf": "Field VF", "organised": "Organised", "asystole": "Asystole"}
    sizes = {f"{size_mv} mV": size_mv for size_mv in SIZES_MV} | {f"{SNR_DB:g} dB": None}
    return [
        Situation(f"{name}, {words} of {size}", heart, over, size_mv, trials=trials)
        for heart, name in hearts.items()
        for size, size_mv in sizes.items()
    ]


def _with_targets(row: Situation) -> Situation:
    if row.artifact_mv is None:
        forced = {"field_vf": {"forced_shock": 95.0}, "organised": {"forced_no_shock": 99.0}}
        return replace(row, at_most={"undecided": 8}, at_least=forced.get(row.heart, {}))
    if row.heart == "field_vf":
        shocks = {0.3: {"shock": 88.0}, 0.6: {"shock": 65.0}}.get(row.artifact_mv, {})
        return replace(row, at_most={"no_shock": 4}, at_least=shocks)
    must_decide = row.heart == "organised" or row.artifact_mv == SIZES_MV[0]
    return replace(row, at_most={"shock": 2}, at_least={"no_shock": 75} if must_decide else {})


_REAL = [
    *map(_with_targets, _under_artifacts("real", "real artifact", trials=200)),
    Situation("Fine VF, real artifact of 0.6 mV", "fine_vf", "real", 0.6),
    Situation("Rapid VT, real artifact of -3 dB", "rapid_vt", "real"),
    Situation(
        "Asystole, fast real artifact", "asystole", "fast_real", None, False, 200, {"shock": 5}
    ),
]
_UNDECIDED, _NEVER = {"undecided": 2.0}, {"ever_shock": 2.0}
SITUATIONS = (
    *_REAL,
    *(
        Situation(
            f"{row.title}, with a reference", row.heart, row.over, row.artifact_mv, True, row.trials
        )
        for row in _REAL
    ),
    *_under_artifacts("unseen_family", "unseen simulated artifact", trials=60),
    Situation("Field VF alone", "field_vf", at_most=_UNDECIDED),
    Situation("Rapid VT alone", "rapid_vt", trials=40),
    Situation("Organised alone", "organised", at_most=_UNDECIDED),
    Situation("Asystole alone", "asystole", trials=40, at_most=_UNDECIDED),
    Situation("A made-up heart that looks like compressions", "like_compressions", trials=200),
    Situation("A made-up heart that looks like VF", "like_vf", trials=200),
    Situation("Narrow complexes at 200-250 a minute", "narrow", at_most={"ever_shock": 5}),
    Situation("No heart, recorded noise", "absent", "recorded_noise", at_most=_NEVER),
    Situation("No heart, broad noise", "absent", "broad_noise", at_most=_NEVER),
    Situation("No heart, a steady tone", "absent", "tone", at_most=_NEVER),
    Situation("Field VF, 0.8 mV of mains hum", "field_vf", "mains", at_most={"no_shock": 2}),
    Situation("Field VF, 3 mV pacing pulses", "field_vf", "pacing", at_most={"no_shock": 5}),
    Situation("Field VF, clipped", "field_vf", "clipping"),
)
