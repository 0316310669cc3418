"""Recognising an ECG that cannot be read: gaps, lead-off, a shock's swing and spikes."""

import numpy as np

from cpr_dl.arrays import Bools, Floats
from cpr_dl.dsp.jit import compiled

# Real asystole carries microvolts of noise; a disconnected or blanked amplifier carries none.
_FLAT_MV = 0.0005
_OFF_SCALE_MV = 3.0
# Longer than a compression at 85 a minute, so that neither a large artifact nor its clipped top
# lasts so long, and shorter than the second for which a defibrillator blanks its ECG.
_SUSTAINED_S = 0.7
# Straight after a blanking, half as long a swing is a shock's.
_AFTER_BLANKING_S = 1.0
# Quiet asystole, coarsely stored, stands still much of the time, and must stay flat for longer.
_COARSE_SHARE, _COARSE_MV, _COARSE_FLAT_S = 0.3, 0.02, 3.0
_BASELINE_S = 4.0
_HARMLESS_GAP_S = 0.1
# A brief dropout disturbs the network briefly.
_RECOVERY_PER_FAULT_SECOND = 4.0
# The networks see means over about this long, in which a pacing pulse has lost most of its height.
_LEAP_S = 0.008

_SEEN, _BASELINE, _LEVEL, _FLAT_RUN, _FLAT_PACE, _STILL_SHARE, _SWING_RUN = range(7)


@compiled
def _scan(
    raw_mv: Floats, missing: Bools, state: Floats, baseline_samples: float
) -> tuple[int, float, float]:
    """Count the missing samples, and the longest flat and off-scale runs that reach this block."""
    lost = 0
    flat = swing = 0.0
    for n in range(len(raw_mv)):
        if missing[n]:
            lost += 1
            continue
        value = raw_mv[n]
        state[_SEEN] = min(state[_SEEN] + 1, baseline_samples)
        state[_BASELINE] += (value - state[_BASELINE]) / state[_SEEN]
        offset = value - state[_BASELINE]

        still = abs(value - state[_LEVEL]) <= _FLAT_MV
        if not still:
            state[_LEVEL], state[_FLAT_RUN] = value, 0
            coarse = state[_STILL_SHARE] > _COARSE_SHARE and abs(offset) < _COARSE_MV
            state[_FLAT_PACE] = _SUSTAINED_S / _COARSE_FLAT_S if coarse else 1.0
        state[_STILL_SHARE] += (still - state[_STILL_SHARE]) / baseline_samples
        state[_FLAT_RUN] += state[_FLAT_PACE]
        flat = max(flat, state[_FLAT_RUN])

        # Signed, so that a wave which leaps from one rail to the other starts a new run.
        side = np.sign(offset) if abs(offset) > _OFF_SCALE_MV else 0.0
        state[_SWING_RUN] = side + (state[_SWING_RUN] if side * state[_SWING_RUN] > 0 else 0.0)
        swing = max(swing, abs(state[_SWING_RUN]))
    return lost, flat, swing


class FaultWatch:
    """Watches the raw ECG block by block, and stays wary for up to `recovery_s` after a fault."""

    def __init__(self, rate_hz: float, recovery_s: float) -> None:
        self._rate_hz = rate_hz
        self._recovery_s = recovery_s
        self._state = np.zeros(7)
        self._state[_FLAT_PACE] = 1
        self._since_flat_s = np.inf
        self._wary_for_s = 0.0

    def check(self, raw_mv: Floats, missing: Bools) -> str | None:
        """Return "gap", "lead_off", "off_scale" or "recovering", or None for a sound block."""
        rate_hz = self._rate_hz
        lost, flat, swing = _scan(raw_mv, missing, self._state, _BASELINE_S * rate_hz)
        block_s = len(raw_mv) / rate_hz
        self._since_flat_s += block_s
        follows_blanking = self._since_flat_s <= _AFTER_BLANKING_S + block_s
        swing_s = _SUSTAINED_S / 2 if follows_blanking else _SUSTAINED_S
        if lost > _HARMLESS_GAP_S * rate_hz:
            fault, lasted_s = "gap", lost / rate_hz
        elif flat >= _SUSTAINED_S * rate_hz:
            fault, lasted_s = "lead_off", flat / rate_hz
            self._since_flat_s = 0.0
        elif swing >= swing_s * rate_hz:
            fault, lasted_s = "off_scale", self._recovery_s
        elif self._wary_for_s > 0:
            self._wary_for_s -= block_s
            return "recovering"
        else:
            return None
        owed_s = max(self._wary_for_s, 0.0) + _RECOVERY_PER_FAULT_SECOND * lasted_s
        self._wary_for_s = min(owed_s, self._recovery_s)
        return fault


@compiled
def _largest_leap(samples: Floats, width: int) -> float:
    """The largest difference between the means of two neighbouring runs of `width` samples."""
    largest = 0.0
    for first in range(len(samples) - 2 * width + 1):
        total = 0.0
        for n in range(first, first + width):
            total += samples[n + width] - samples[n]
        largest = max(largest, abs(total) / width)
    return largest


class SpikeWatch:
    """Notices a leap that no heart or rescuer makes, such as a code for a missing value."""

    def __init__(self, rate_hz: float, limit_mv: float, recovery_s: float) -> None:
        self._width = max(round(_LEAP_S * rate_hz), 1)
        self._limit_mv, self._recovery_s = limit_mv, recovery_s
        self._last_samples: Floats = np.empty(0)
        self._spike_at_s = -np.inf

    def check(self, time_s: float, samples_mv: Floats) -> bool:
        """Take the samples up to `time_s`. True if there was a spike in the last `recovery_s`."""
        samples = np.concatenate((self._last_samples, samples_mv))
        self._last_samples = samples[1 - 2 * self._width :]
        if _largest_leap(samples, self._width) > self._limit_mv:
            self._spike_at_s = time_s
        return time_s - self._spike_at_s <= self._recovery_s
