"""Which channel is meant, and what rate and unit it has."""

import math
from collections.abc import Sequence

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.contents import RATE_TOLERANCE, Channel, Contents
from cpr_dl.recording.names import ecg_rank, kind_of, plain
from cpr_dl.recording.units import millivolts_per, split_label

_PLAUSIBLE_SWING_MV = (0.005, 50.0)
_MAX_LISTED = 12


def has_signal(channel: Channel) -> bool:
    """Whether any sample is present."""
    return bool(np.isfinite(channel.samples).any())


def listing(channels: Sequence[Channel]) -> str:
    """The channels' names, for a message."""
    names = ", ".join(repr(channel.name[:40]) for channel in channels[:_MAX_LISTED])
    return names + (", ..." if len(channels) > _MAX_LISTED else "")


def named_channel(channels: Sequence[Channel], wanted: str | int) -> Channel:
    """The channel of this name, in any letter case and with or without its unit, or number."""
    text = str(wanted).strip()
    bare, unit = split_label(text)
    for matches in (
        [c for c in channels if c.name == wanted],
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
    """The channel asked for; otherwise the best-named ECG, or the only channel that can be one."""
    if wanted is not None:
        channel = named_channel(contents.channels, wanted)
        if not has_signal(channel):
            raise InputError(f"{channel.name!r} has no samples; choose another with --ecg NAME")
        return channel
    present = [c for c in contents.channels if has_signal(c)]
    if not present:
        raise InputError("holds no samples; export the recording again, with its waveforms")
    ranks = {c: rank for c in present if (rank := ecg_rank(c.name)) is not None}
    if ranks:
        best = [c for c, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) == 1 or contents.ordered:
            return best[0]
    elif empty := [c for c in contents.channels if ecg_rank(c.name) is not None]:
        raise InputError(f"{empty[0].name!r} has no samples; choose another with --ecg NAME")
    else:
        unknown = [c for c in present if not kind_of(c.name)]
        best = [c for c in unknown if millivolts_per(c.unit or "")] or unknown
    if not best:
        raise InputError(f"has no ECG among {listing(present)}; if one is, give --ecg NAME")
    if len(best) > 1:
        raise InputError(f"any of {listing(best)} could be the ECG; choose with --ecg NAME")
    return best[0]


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
    if stated and given and not math.isclose(stated, given):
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


def amplitude_doubts(ecg_mv: Floats) -> list[str]:
    """A line if the signal is too large or too small for an ECG, which points at its unit."""
    present = ecg_mv[np.isfinite(ecg_mv)]
    if not len(present):
        return []
    low, high = np.percentile(present[:: 1 + len(present) // 200_000] / 2, [1, 99])
    swing_mv = 2 * float(high - low)
    smallest, largest = _PLAUSIBLE_SWING_MV
    if swing_mv == 0 or smallest <= swing_mv <= largest:
        return []
    size, likely = ("large", "uV") if swing_mv > largest else ("small", "V")
    return [
        f"the amplitude of {swing_mv:.3g} mV is too {size} for an ECG; check the unit "
        f"(values in {likely} read as mV look like this)"
    ]
