"""Keeping dates and times of day out of what is shared, since they can identify a patient.

A recording on a calendar has two clocks: the file's, and an undated one for reports. Their spans
never overlap, so a time that a user gives is understood on either.
"""

import math
import re
from dataclasses import replace

from cpr_dl.recording.recording import Recording

# No device counts three years since it was switched on, so this is Unix time or its like.
_CALENDAR_FROM_S = 1e8
# A time that a person writes down may lie a little outside the recording.
_MARGIN_S = 5.0
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE_OR_TIME = re.compile(
    r"(?<!\d)(?:\d{1,4}([-./_])\d\d?\1\d{2,4}|\d\d?:\d\d[\d:.,]*|\d{9,}(?:\.\d+)?"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?:[T_-]\d{4,6})?"
    rf"|\d\d?[ .-]*{_MONTH}[ ,-]*\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})",
    re.IGNORECASE,
)
_QUOTED = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*")""")


def undated(recording: Recording) -> Recording:
    """The recording without a date or a time of day in its clock, its names or its warnings.

    Example:
        >>> import numpy as np
        >>> recording = Recording(np.zeros(2500), 250, 1.7e9, shocks_s=np.array([1.7e9 + 4]))
        >>> undated(recording).start_s, undated(recording).shocks_s.tolist()
        (0.0, [4.0])
    """
    recording = replace(
        recording,
        ecg_channel=_masked(recording.ecg_channel),
        reference_channels={k: _masked(name) for k, name in recording.reference_channels.items()},
        warnings=tuple(map(without_quoted_dates, recording.warnings)),
    )
    if (start_s := _undated_start_s(recording)) is None:
        return recording
    shift_s = start_s - recording.start_s
    return replace(
        recording,
        start_s=start_s,
        compressions_s=recording.compressions_s + shift_s,
        shocks_s=recording.shocks_s + shift_s,
        rhythms=tuple((time_s + shift_s, label) for time_s, label in recording.rhythms),
        log=recording.log.shifted(shift_s),
        on_calendar=False,
        file_start_s=recording.start_s,
    )


def own_span_s(recording: Recording, start_s: float, end_s: float) -> tuple[float, float]:
    """An interval on either of the recording's clocks, on the one that it has now."""
    other_s = recording.file_start_s or _undated_start_s(recording)
    if other_s is None:
        return start_s, end_s

    def touches(zero_s: float, first_s: float, last_s: float) -> bool:
        return last_s >= zero_s - _MARGIN_S and first_s <= zero_s + recording.duration_s + _MARGIN_S

    is_other = touches(other_s, start_s, end_s)
    if is_other and touches(recording.start_s, start_s, end_s):
        # One that reaches both clocks, as `0:1700000060` does, is on the later if it can be.
        later_s = max(other_s, recording.start_s)
        is_later = any(touches(later_s, time_s, time_s) for time_s in (start_s, end_s))
        is_other = is_later == (later_s == other_s)
    shift_s = recording.start_s - other_s if is_other else 0.0
    return start_s + shift_s, end_s + shift_s


def own_time_s(recording: Recording, time_s: float) -> float:
    """A time on either of the recording's clocks, on the one that it has now."""
    return own_span_s(recording, time_s, time_s)[0]


def without_quoted_dates(message: str) -> str:
    """A warning or an error, less the dates and times in what it quotes from a file.

    Example:
        >>> without_quoted_dates("line 9 has '2020-03-04 10:10:x' for 'time'")
        "line 9 has '# #x' for 'time'"
    """
    return _QUOTED.sub(lambda quoted: _masked(quoted[0]), message)


def _masked(text: str) -> str:
    return _DATE_OR_TIME.sub("#", text)


def _undated_start_s(recording: Recording) -> float | None:
    """Zero, or a round number beyond the file's clock if that starts so soon after midnight."""
    start_s, span_s = recording.start_s, recording.duration_s + 2 * _MARGIN_S
    if not start_s or not (recording.on_calendar or start_s >= _CALENDAR_FROM_S):
        return None
    return 0.0 if start_s > span_s else 10.0 ** math.ceil(math.log10(2 * span_s + 1))
