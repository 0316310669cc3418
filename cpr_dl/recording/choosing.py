"""Which channel is meant, and what rate and unit it has."""

import math
from collections.abc import Sequence

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.activity import is_trend, live_s
from cpr_dl.recording.contents import IF_SEGMENTS, LIKELY_RATE_HZ, RATE_TOLERANCE, Channel, Contents
from cpr_dl.recording.names import ecg_rank, is_other_signal, kind_of, plain
from cpr_dl.recording.scales import are_counts
from cpr_dl.recording.units import millivolts_per, split_label

_MOST_LEADS = 12
_PLAUSIBLE_SWING_MV = (0.005, 50.0)
_MAX_LISTED = 12
# An input with nothing connected flickers by a count or two. Even asystole moves more.
_FLAT_MV = 0.008


def has_signal(channel: Channel) -> bool:
    """Whether any sample is present."""
    return bool(np.isfinite(channel.samples).any())


def listing(channels: Sequence[Channel]) -> str:
    """The channels' names, for a message."""
    names = ", ".join(repr(channel.full_name[:40]) for channel in channels[:_MAX_LISTED])
    return names + (", ..." if len(channels) > _MAX_LISTED else "")


def named_channel(channels: Sequence[Channel], wanted: str | int) -> Channel:
    """The channel of this name, in any letter case and with or without its unit, or number."""
    text = str(wanted).strip()
    bare, unit = split_label(text)
    for matches in (
        [c for c in channels if wanted in (c.name, c.full_name)],
        [c for c in channels if c.part and plain(c.full_name) == plain(text)],
        [c for c in channels if isinstance(wanted, str) and plain(c.name) == plain(text)],
        [c for c in channels if unit and (plain(c.name), c.unit) == (plain(bare), unit)],
        [c for c in channels if unit and plain(c.name) == plain(bare)],
        [c for number, c in enumerate(channels) if str(number) == text],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            numbers = " or ".join(str(channels.index(match)) for match in matches)
            raise InputError(f"has several channels named {text!r}; give the number, {numbers}")
    raise InputError(f"has no channel {text!r}; choose from {listing(channels)}")


def choose_ecg(contents: Contents, wanted: str | int | None) -> Channel:
    """The channel asked for; otherwise the best-named ECG that holds a signal.

    In a file of several recordings, `wanted` may name one of them instead of a channel.
    """
    channels = contents.channels
    if wanted is not None:
        channels = [c for c in channels if c.part and plain(c.part) == plain(str(wanted))]
        if not channels:
            channel = named_channel(contents.channels, wanted)
            if not has_signal(channel):
                raise InputError(f"{channel.name!r} has no samples; choose another with --ecg NAME")
            return channel
    parts = list(dict.fromkeys(channel.part for channel in channels if channel.part))
    if len(parts) > 1:
        raise InputError(
            f"holds {len(parts)} recordings, {parts[0]!r} to {parts[-1]!r}; "
            f"choose one, as with --ecg {parts[0]!r}"
        )
    if not any(map(has_signal, channels)):
        raise InputError("holds no samples; export the recording again, with its waveforms")
    named = [channel for channel in channels if ecg_rank(channel.name) is not None]
    best = _best_named(named) if named else _unnamed_candidates(channels)
    if len(best) > 1 and not (named and contents.ordered):
        hint = "" if named or len(best) <= _MOST_LEADS else f", or {IF_SEGMENTS}"
        raise InputError(f"any of {listing(best)} could be the ECG; choose with --ecg NAME{hint}")
    return best[0]


def _best_named(named: list[Channel]) -> list[Channel]:
    leads = [channel for channel in named if has_signal(channel)]
    if not leads:
        raise InputError(f"{named[0].name!r} has no samples; choose another with --ecg NAME")
    if len(leads) > 1:
        leads = [lead for lead in leads if _could_be_ecg(lead)] or leads
        seconds = {lead: _live_s(lead) for lead in leads}
        leads = [lead for lead in leads if 2 * seconds[lead] >= max(seconds.values())]
    best_rank = min(ecg_rank(lead.name) or 0 for lead in leads)
    return [lead for lead in leads if ecg_rank(lead.name) == best_rank]


def _unnamed_candidates(channels: list[Channel]) -> list[Channel]:
    present = [channel for channel in channels if has_signal(channel)]
    unknown = [channel for channel in present if not is_other_signal(channel.name)]
    if not unknown:
        raise InputError(f"has no ECG among {listing(present)}; if one is, give --ecg NAME")
    return [channel for channel in unknown if millivolts_per(channel.unit or "")] or unknown


def _could_be_ecg(channel: Channel) -> bool:
    is_fast = channel.rate_hz is None or channel.rate_hz >= limits.MIN_RATE_HZ
    is_impedance = "ohm" in plain(channel.unit or "")
    return is_fast and not is_impedance and not is_trend(channel, LIKELY_RATE_HZ)


def _live_s(lead: Channel) -> float:
    step_mv = millivolts_per(lead.unit or "")
    return live_s(lead, LIKELY_RATE_HZ, noise=_FLAT_MV / step_mv if step_mv else 0.0)


def lead_doubts(channels: Sequence[Channel], lead: Channel, was_asked_for: bool) -> list[str]:
    """What the user should know about the lead, and about better-named ones that were not taken."""
    doubts = list(lead.doubts)
    if len(lead.samples) > 1 and np.fmin.reduce(lead.samples) == np.fmax.reduce(lead.samples):
        doubts.append(f"{lead.name!r} is flat throughout; check that it was connected")
    if (rank := ecg_rank(lead.name)) is None:
        return doubts
    for other in channels:
        other_rank = ecg_rank(other.name)
        if other is lead or other_rank is None or not has_signal(other):
            continue
        is_preferred = (other_rank, channels.index(other)) < (rank, channels.index(lead))
        if is_preferred and not was_asked_for:
            fault = "holds a trend or another signal"
            if _could_be_ecg(other):
                fault = f"has a signal for {_live_s(other):.0f} s only"
            doubts.append(
                f"{other.name!r} {fault}, so the ECG is {lead.name!r}, which has "
                f"{_live_s(lead):.0f} s; choose otherwise with --ecg NAME"
            )
        elif other.name == lead.name and other.start_s != lead.start_s:
            doubts.append(
                f"{lead.name!r} changes its rate or unit, and only one part is read; "
                "`cpr-dl info` shows the other's number for --ecg"
            )
    return doubts


def choose_reference(contents: Contents, name: str) -> Channel:
    """The channel of a second file that has this name, or is of its kind, or is alone there."""
    present = [c for c in contents.channels if has_signal(c)]
    kind = kind_of(name)
    for matches in (
        [c for c in present if plain(c.name) == plain(name)],
        [c for c in present if kind and kind_of(c.name) == kind],
        [c for c in present if not (kind and kind_of(c.name)) and ecg_rank(c.name) is None],
    ):
        if len(matches) == 1:
            return matches[0]
    raise InputError(
        f"has no single channel for {name!r} among {listing(present) or 'none'}; "
        "give --ref the channel's own name"
    )


def ecg_rate_hz(channel: Channel, fs: float | None) -> float:
    """The rate that the file or the user states. They must agree."""
    rate_hz = channel.rate_hz if channel.rate_hz is not None else fs
    if rate_hz is None:
        raise InputError("states no sampling rate and has no time column; give --fs HZ")
    if fs is not None and not math.isclose(fs, rate_hz, rel_tol=RATE_TOLERANCE):
        raise InputError(f"is sampled at {rate_hz:g} Hz, but --fs says {fs:g}; leave out --fs")
    if not limits.MIN_RATE_HZ <= rate_hz <= limits.MAX_RATE_HZ:
        raise InputError(
            f"is sampled at {rate_hz:g} Hz, outside {limits.MIN_RATE_HZ:g} to "
            f"{limits.MAX_RATE_HZ:g} Hz; check the rate, or resample the recording"
        )
    return float(rate_hz)


def in_millivolts(channel: Channel, units: str | None) -> Floats:
    """The samples by the unit that the file or the user states. They must agree."""
    stated = millivolts_per(channel.unit or "")
    given = None if units is None else millivolts_per(units)
    if units is not None and given is None:
        raise InputError(f"--units {units!r} is no voltage; give V, mV, uV or a step like 2.5uV")
    if given and _is_step(units) and channel.scale.unclear:
        stated = None  # it is the unit of what the scale would give
    elif given and _is_step(units):
        given /= channel.scale.factor
    elif channel.scale.unclear and are_counts(channel.samples):
        raise InputError(
            f"{channel.name!r} is in counts, and the file does not say how its "
            f"{channel.scale.unclear} is to be applied; give the size of a count, as in --units 5uV"
        )
    if stated and given and channel.assumed_step and not math.isclose(stated, given):
        stated = given / channel.assumed_step
    elif stated and given and not math.isclose(stated, given):
        raise InputError(
            f"{channel.name!r} is in {channel.unit}, but --units says {units}; "
            "leave out --units, or correct the file"
        )
    scale = stated or given
    if scale is None:
        problem = f"is in {channel.unit!r}, no voltage" if channel.unit else "states no unit"
        raise InputError(f"{channel.name!r} {problem}; give --units mV (or uV, V, 2.5uV)")
    millivolts = channel.samples * scale
    millivolts[np.isinf(millivolts)] = np.nan
    return millivolts


def _is_step(units: str | None) -> bool:
    """Whether the unit is the size of a count, as `2.5uV` is."""
    return any(map(str.isdigit, units or ""))


def calibration_doubts(lead: Channel, units: str | None) -> list[str]:
    """A line if the lead's scale is an assumption that the user has not replaced."""
    if lead.scale.unclear:
        why = "--units gives the size of a count" if _is_step(units) else "it seems to be scaled"
        return [f"the {lead.scale.unclear} beside {lead.name!r} is not applied, since {why}"]
    step_mv = (lead.assumed_step or 0) * (millivolts_per(lead.unit or "") or 0)
    if not step_mv or millivolts_per(units or lead.unit or "") != millivolts_per(lead.unit or ""):
        return []
    return [
        f"{lead.name!r} is uncalibrated, and a count is taken to be {1000 * step_mv:g} uV; "
        f"if you know its size, give it, as in --units {1000 * step_mv:g}uV"
    ]


def amplitude_doubts(ecg_mv: Floats) -> list[str]:
    """A line if the signal is too large or too small for an ECG, which points at its unit."""
    examined = ecg_mv[:: 1 + len(ecg_mv) // 200_000]
    present = examined[np.isfinite(examined)]
    if not len(present):
        return []
    low, high = np.percentile(present / 2, [1, 99])
    swing_mv = 2 * float(high - low)
    smallest, largest = _PLAUSIBLE_SWING_MV
    if swing_mv == 0 or smallest <= swing_mv <= largest:
        return []
    size, likely = ("large", "uV") if swing_mv > largest else ("small", "V")
    return [
        f"the amplitude of {swing_mv:.3g} mV is too {size} for an ECG; check the unit "
        f"(values in {likely} read as mV look like this)"
    ]
