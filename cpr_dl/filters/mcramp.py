"""MC-RAMP: Eilevstjønn 2004, section 4.2. Equation numbers are the thesis's."""

import numpy as np

from cpr_dl.arrays import Bools, Floats, Ints
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.jit import compiled
from cpr_dl.filters.options import McRamp
from cpr_dl.filters.regressors import tapped_columns
from cpr_dl.filters.signals import Signals

# The thesis looks at the window's length every 50 samples at 200 Hz.
_ADJUST_EVERY_S = 0.25
_SHORTENING = 0.7
_NO_ENERGY = 1e-7


def estimate(signals: Signals, options: McRamp) -> Floats:
    """The artifact, at the input's rate."""
    rate_hz = options.model_rate_hz
    model = signals.for_model(rate_hz)
    columns, bounds = tapped_columns(model, options)
    artifact = matching_pursuit(
        model.ecg,
        columns,
        bounds,
        past=round(options.past_s * rate_hz),
        ahead=round(options.ahead_s * rate_hz),
        iterations=options.iterations,
        energy_gate=options.energy_gate,
        correlation_gate=options.correlation_gate,
        decay=float(np.exp(-1 / (options.decay_s * rate_hz))),
        shorten_above=np.array(options.shorten_above if options.adaptive_window else (), float),
        adjust_every=round(_ADJUST_EVERY_S * rate_hz),
    )
    return signals.from_model(band_limit(artifact, rate_hz, None, options.lowpass_hz), rate_hz)


@compiled
def matching_pursuit(
    desired: Floats,
    columns: Floats,
    bounds: Ints,
    past: int,
    ahead: int,
    iterations: int,
    energy_gate: float,
    correlation_gate: float,
    decay: float,
    shorten_above: Floats,
    adjust_every: int,
) -> Floats:
    """The part of `desired` that the tapped channels explain, by the recursions of appendix A.

    Channel `k` owns the columns from `bounds[k]` up to `bounds[k + 1]`. The window starts with its
    look-ahead filled, since weights fitted to a few samples are huge and slow to unlearn, and it
    stops sliding at the last sample.
    """
    length, size = columns.shape
    out = np.zeros(length)
    weights = np.zeros(size)
    # Inner products over the window: columns with columns, with `desired`, and with the error.
    gram, with_desired, with_error = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    # A time shift moves the Gram matrix along its diagonal, so the indices turn instead of it.
    slots = np.arange(size)
    first_rows = np.zeros((len(bounds) - 1, size))
    inverse_energy = np.zeros(size)
    active = np.zeros(size, np.bool_)
    silence = np.zeros(size)
    desired_energy = correlation = 0.0
    start = stop = 0
    share = 1.0

    for n in range(length):
        if n % adjust_every == 0:
            share = 1.0
            for threshold in shorten_above:
                share *= _SHORTENING if correlation > threshold else 1.0
        new_stop = min(n + round(share * ahead) + 1, length)
        new_start = new_stop - round(share * ahead) - round(share * past) - 1

        if new_start == start + 1 and new_stop == stop + 1:
            entering, leaving = columns[stop], columns[start] if start >= 0 else silence
            d_in, d_out = desired[stop], desired[start] if start >= 0 else 0.0
            error_in, error_out = d_in, d_out
            for j in range(size):
                error_in -= weights[j] * entering[j]
                error_out -= weights[j] * leaving[j]
            for j in range(size):
                with_desired[j] += d_in * entering[j] - d_out * leaving[j]  # A.7
                with_error[j] += error_in * entering[j] - error_out * leaving[j]  # A.10
            desired_energy += d_in * d_in - d_out * d_out
            _shift_gram(gram, slots, first_rows, bounds, entering, leaving)
        elif new_start != start or new_stop != stop:
            rows = slice(max(new_start, 0), new_stop)
            desired_energy = _sum_window(desired[rows], columns[rows], gram, with_desired)
            for j in range(size):
                slots[j] = j
                with_error[j] = with_desired[j]
                for k in range(size):
                    with_error[j] -= gram[j, k] * weights[k]
                for channel in range(len(first_rows)):
                    first_rows[channel, j] = gram[bounds[channel], j]
        start, stop = new_start, new_stop

        for j in range(size):
            energy = gram[slots[j], slots[j]]
            inverse_energy[j] = 1 / energy if energy > _NO_ENERGY else 0.0
        least_energy = energy_gate**2 * (stop - max(start, 0))
        correlation = _gate(
            active,
            bounds,
            inverse_energy,
            with_desired,
            desired_energy,
            least_energy,
            correlation_gate,
        )
        for j in range(size):
            if not active[j] and weights[j] != 0:
                step = (decay - 1) * weights[j] if abs(weights[j]) > 1e-12 else -weights[j]
                _move(weights, with_error, gram, slots, j, step)
        for _ in range(iterations):
            best, best_gain = -1, 0.0
            for j in range(size):
                gain = with_error[j] ** 2 * inverse_energy[j]  # 4.13
                if active[j] and gain > best_gain:
                    best, best_gain = j, gain
            if best >= 0:
                step = with_error[best] * inverse_energy[best]
                _move(weights, with_error, gram, slots, best, step)
        for j in range(size):
            out[n] += weights[j] * columns[n, j]
    return out


@compiled
def _shift_gram(
    gram: Floats, slots: Ints, first_rows: Floats, bounds: Ints, entering: Floats, leaving: Floats
) -> None:
    """Slide the window by one sample: only each channel's first row is new (A.5)."""
    for channel in range(len(first_rows)):
        first, stop = bounds[channel], bounds[channel + 1]
        for j in range(first, stop):
            slots[j] = slots[j] - 1 if slots[j] > first else stop - 1
    for channel in range(len(first_rows)):
        first = bounds[channel]
        for j in range(len(slots)):
            first_rows[channel, j] += entering[first] * entering[j] - leaving[first] * leaving[j]
            gram[slots[first], slots[j]] = gram[slots[j], slots[first]] = first_rows[channel, j]


@compiled
def _sum_window(desired: Floats, columns: Floats, gram: Floats, with_desired: Floats) -> float:
    """Fill in the inner products directly, after the window has changed its length."""
    gram[:] = 0.0
    with_desired[:] = 0.0
    energy = 0.0
    for n in range(len(desired)):
        energy += desired[n] ** 2
        for j in range(len(gram)):
            value = columns[n, j]
            with_desired[j] += desired[n] * value
            for k in range(len(gram)):
                gram[j, k] += value * columns[n, k]
    return energy


@compiled
def _gate(
    active: Bools,
    bounds: Ints,
    inverse_energy: Floats,
    with_desired: Floats,
    desired_energy: float,
    least_energy: float,
    least_correlation: float,
) -> float:
    """Mark the columns that may be chosen, and return their highest correlation (4.18)."""
    highest = 0.0
    for channel in range(len(bounds) - 1):
        explained = 0.0
        for j in range(bounds[channel], bounds[channel + 1]):
            active[j] = inverse_energy[j] > 0 and inverse_energy[j] * least_energy <= 1
            if active[j]:
                explained = max(explained, with_desired[j] ** 2 * inverse_energy[j])
        correlation = np.sqrt(explained / desired_energy) if desired_energy > 0 else 0.0
        if correlation < least_correlation:
            for j in range(bounds[channel], bounds[channel + 1]):
                active[j] = False
        highest = max(highest, correlation)
    return highest


@compiled
def _move(
    weights: Floats, with_error: Floats, gram: Floats, slots: Ints, column: int, step: float
) -> None:
    """Change one weight (4.16), and the error's inner products with it (A.13)."""
    weights[column] += step
    for j in range(len(slots)):
        with_error[j] -= step * gram[slots[column], slots[j]]
