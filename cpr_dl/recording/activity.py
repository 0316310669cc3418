"""What a channel holds, whatever its name says: a waveform, a trend, or nothing."""

import numpy as np

from cpr_dl.recording.contents import Channel
from cpr_dl.recording.names import is_derived

# Compressions come up to three times a second, and their shape needs several samples each.
_SLOWEST_WAVEFORM_HZ = 8.0
_FEWEST_STEPS = 3
_RATE_UNITS = ("bpm", "rpm", "cpm", "pm", "/min", "1/min")


def is_trend(channel: Channel, rate_hz: float) -> bool:
    """Whether the channel is a number that a monitor shows, such as a mean pressure or a rate.

    A trend is named as one, is sampled slowly, or repeats each value until the next is due.
    `rate_hz` stands in where the channel states no rate.
    """
    rate_hz = channel.rate_hz or rate_hz
    if is_derived(channel.name) or (channel.unit or "").lower() in _RATE_UNITS:
        return True
    if rate_hz < _SLOWEST_WAVEFORM_HZ:
        return True
    rows = np.flatnonzero(np.isfinite(channel.samples))
    changes = rows[1:][np.diff(channel.samples[rows]) != 0]
    if len(changes) < _FEWEST_STEPS:
        return False
    shortest_hold_s = np.percentile(np.diff(changes), 10) / rate_hz
    return bool(shortest_hold_s > 1 / _SLOWEST_WAVEFORM_HZ)


def live_s(channel: Channel, rate_hz: float, noise: float = 0.0) -> float:
    """For how long the channel is there and moves by more than `noise`, to about a second."""
    rate_hz = channel.rate_hz or rate_hz
    block = int(np.clip(np.nan_to_num(rate_hz), 2, max(len(channel.samples), 2)))
    firsts = np.arange(0, len(channel.samples), block)
    if not len(firsts):
        return 0.0
    spans = np.fmax.reduceat(channel.samples, firsts) - np.fmin.reduceat(channel.samples, firsts)
    moves = spans > noise
    return min(int(moves.sum()) * block, len(channel.samples)) / rate_hz
