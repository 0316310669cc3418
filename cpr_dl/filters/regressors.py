"""Reference channels as the columns of a regression."""

from collections.abc import Sequence

import numpy as np

from cpr_dl.arrays import Floats, Ints
from cpr_dl.dsp.bands import band_limit
from cpr_dl.errors import InputError
from cpr_dl.filters.options import SlidingWindow
from cpr_dl.filters.signals import WANDER_HZ, Signals, depth_from_acceleration

_HIGHEST_HZ = 15.0
_LEVEL_BLOCK_S = 2.0
# Longer than a shock or a knock disturbs a channel.
_BLOCKS_KEPT_UP = 8


def conditioned_channels(model: Signals, derive_depth: bool) -> list[Floats]:
    """Each reference without its offset, scaled to a deviation of one during compressions.

    A depth derived from the acceleration comes last.
    """
    channels = dict(model.references)
    if derive_depth and "acceleration" in model.references and "depth" not in model.references:
        channels["depth"] = depth_from_acceleration(channels["acceleration"], model.rate_hz)
    limited = band_limit(np.array([*channels.values()]), model.rate_hz, WANDER_HZ, _HIGHEST_HZ)
    return [x / _level(model, name, x) for name, x in zip(channels, limited, strict=True)]


def lagged_columns(model: Signals, channels: Sequence[Floats], lags: Sequence[Ints]) -> Floats:
    """A row for each sample, with each channel as it was that many samples before."""
    length = len(model.ecg)
    columns = np.zeros((length, sum(map(len, lags))))
    copies = ((channel, lag) for channel, own in zip(channels, lags, strict=True) for lag in own)
    for column, (channel, lag) in enumerate(copies):
        if abs(lag) < length:
            source = channel[max(-lag, 0) : length - max(lag, 0)]
            columns[max(lag, 0) : length + min(lag, 0), column] = source
    return columns


def tapped_columns(model: Signals, options: SlidingWindow) -> tuple[Floats, Ints]:
    """A tapped delay line for each channel, and the column at which each begins, then the count.

    Each line is an exact time shift, starting from zeros, as the fast recursions require.
    """
    channels = conditioned_channels(model, options.derive_depth)
    names = list(model.references)
    taps = list(options.taps) * (len(names) if len(options.taps) == 1 else 1)
    if len(taps) != len(names):
        raise InputError(
            f"taps lists {len(taps)} counts but the usable references are {', '.join(names)}; "
            "give one count for all, or one for each"
        )
    if len(channels) > len(names):
        taps.append(taps[names.index("acceleration")])
    advance = round(options.advance_s * model.rate_hz)
    # Silent references in the ECG's gaps keep the bridges out of the fit.
    advanced = [
        np.append(channel, np.zeros(advance))[advance:] * model.present for channel in channels
    ]
    columns = lagged_columns(model, advanced, [np.arange(count) for count in taps])
    return columns, np.cumsum([0, *taps])


def _level(model: Signals, name: str, channel: Floats) -> float:
    """The typical deviation of the lively stretches, however rare they are."""
    count = max(round(len(channel) / (_LEVEL_BLOCK_S * model.rate_hz)), 1)
    blocks = channel[: len(channel) // count * count].reshape(count, -1)
    levels = np.sort(np.sqrt(np.mean(blocks**2, axis=1)))
    # The loudest few blocks may be a shock or a loose electrode.
    lively = levels[levels >= 0.3 * levels[int(0.97 * (count - 1))]]
    level = float(max(lively[len(lively) // 2], 1e-3 * levels[-1]))
    if model.levels is not None:
        # In a long pause a stream sees only the pulse, and must not scale that up to compressions.
        kept_up = float(levels[-_BLOCKS_KEPT_UP]) if count >= _BLOCKS_KEPT_UP else 0.0
        model.levels[name] = max(model.levels.get(name, 0.0), kept_up)
        level = max(level, model.levels[name])
    return level or 1.0
