"""Each shock of a case: its energy, its pauses, the VF before it and the rhythm after it."""

import math
from typing import Any

import numpy as np

from cpr_dl.analysis.shock_success import (
    SEGMENT_S,
    Segments,
    amsa_before_shock,
    segments_before_shock,
    shock_success,
)
from cpr_dl.analysis.vf.measures import mean_frequency, survival_index
from cpr_dl.cases.case import Case
from cpr_dl.cases.rhythms import episodes, rhythms_s, stated_rhythm
from cpr_dl.recording.device_log import LoggedShock

_BEFORE_S = (-5.0, 0.0)
# Once the ECG has settled and the network has heard enough of it.
_AFTER_S = (10.0, 20.0)
_SAME_SHOCK_S = 5.0
_LOGGED = ("energy_j", "delivered_energy_j", "impedance_ohm", "charge_start_s", "charged_s")


def shock_facts(case: Case) -> list[dict[str, Any]]:
    """A row for each shock. docs/cohorts.md defines its values."""
    shocks, stated_s = case.no_flow.shocks, rhythms_s(episodes(case))
    next_s = [*(shock.time_s for shock in shocks[1:]), math.inf]
    rows = []
    for n, (shock, segments) in enumerate(zip(shocks, shock_segments(case), strict=True)):
        before, after = (_rhythm(case, shock.time_s, span_s) for span_s in (_BEFORE_S, _AFTER_S))
        logged = _logged(case, shock.time_s)
        # An organised rhythm that was there before is no success of the shock.
        is_judged = before != "organised"
        rows.append(
            {
                "shock_number": n + 1,
                "time_s": shock.time_s,
                **{name: getattr(logged, name) for name in _LOGGED},
                "pause_before_s": shock.before_s,
                "pause_after_s": shock.after_s,
                "rhythm_before": before,
                "rhythm_after": after,
                "success": shock_success(shock.time_s, stated_s, next_s[n]) if is_judged else None,
                **_measures(case, segments, has_own=before not in ("organised", "asystole")),
            }
        )
    return rows


def shock_segments(case: Case) -> list[Segments]:
    """For each shock, the VF before it in a pause and under compressions."""
    vf_s = rhythms_s(episodes(case))["shockable"]
    periods_s, pauses_s = case.compressions.periods_s, case.compressions.pauses_s
    times_s = [shock.time_s for shock in case.no_flow.shocks]
    return [
        segments_before_shock(case.recording, time_s, vf_s, periods_s, pauses_s, previous_s)
        for previous_s, time_s in zip([-math.inf, *times_s], times_s, strict=False)
    ]


def _logged(case: Case, time_s: float) -> LoggedShock:
    """The device's record of the shock, also if a person has given or moved its time."""
    near = [one for one in case.recording.log.shocks if abs(one.time_s - time_s) <= _SAME_SHOCK_S]
    return min(near, key=lambda one: abs(one.time_s - time_s), default=LoggedShock(time_s))


def _rhythm(case: Case, shock_s: float, span_s: tuple[float, float]) -> str:
    since_s, stated = case.advice.time_s - shock_s, stated_rhythm(case)
    rows = (since_s >= span_s[0]) & (since_s <= span_s[1]) & (stated != "unreadable")
    names, counts = np.unique(stated[rows], return_counts=True)
    return str(names[counts.argmax()]) if len(names) else "unreadable"


def _measures(case: Case, segments: Segments, *, has_own: bool) -> dict[str, Any]:
    """The shock's own measures are those of the pause, and without one those of the cleaned ECG."""
    recording = case.recording
    paired = amsa_before_shock(recording, case.clean, segments)
    # Where the trend is withheld, the cleaned ECG is too much in doubt to be measured.
    row = np.searchsorted(case.advice.time_s, segments.compressions_end_s)
    if not np.isfinite(case.trends.amsa_mv_hz[row : row + 1]).any():
        paired = paired._replace(amsa_cleaned_mv_hz=math.nan)
    own = dict.fromkeys(("amsa_mv_hz", "mean_frequency_hz", "survival_index", "measured_in"))
    for where, signal, end_s, amsa_mv_hz in (
        ("compressions", case.clean, segments.compressions_end_s, paired.amsa_cleaned_mv_hz),
        ("pause", recording.ecg, segments.pause_end_s, paired.amsa_pause_mv_hz),
    ):
        if has_own and math.isfinite(amsa_mv_hz):
            vf = signal[recording.between(end_s - SEGMENT_S, end_s)]
            others = [float(f(vf, recording.fs)) for f in (mean_frequency, survival_index)]
            own = dict(zip(own, (amsa_mv_hz, *others, where), strict=True))
    return own | paired._asdict()
