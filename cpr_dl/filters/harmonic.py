"""The Fourier-series artifact model that LMS, RLS and a Kalman filter fit: Verboom 2020, 3.3.2."""

from collections.abc import Callable

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.compressions import compression_phase, detect_compressions
from cpr_dl.dsp.periodicity import FASTEST_HZ, compression_rate
from cpr_dl.filters.options import Harmonic
from cpr_dl.filters.signals import Signals

_LOWEST_MODEL_RATE_HZ = 40.0
_RATE_SEGMENT_S = 8.0


def fit_series(
    signals: Signals, options: Harmonic, adapt: Callable[[Floats, Floats, float], Floats]
) -> Floats:
    """Run `adapt(ecg, basis, rate_hz)` over the samples under compressions; zero elsewhere."""
    # Every harmonic stays under Nyquist, where its sine would vanish and leave RLS unbounded.
    rate_hz = max(_LOWEST_MODEL_RATE_HZ, 2.5 * FASTEST_HZ * options.harmonics)
    model = signals.for_model(rate_hz)
    phase = _phase(model, options.rate_hz)
    during = np.isfinite(phase) & model.present
    artifact = np.zeros(len(phase))
    basis = fourier_basis(phase[during], options.harmonics)
    artifact[during] = adapt(model.ecg[during], basis, rate_hz)
    return signals.from_model(artifact, rate_hz)


def fourier_basis(phase: Floats, harmonics: int) -> Floats:
    """A row for each sample: the cosine and sine of each harmonic in turn (3.3)."""
    turns = np.repeat(np.exp(1j * phase)[:, None], harmonics, axis=1)
    return np.cumprod(turns, axis=1).view(float)


def notch_steps(bandwidth_hz: float, taper: float, harmonics: int, rate_hz: float) -> Floats:
    """For each basis column, the step that makes a notch `bandwidth_hz / harmonic**taper` wide."""
    widths_hz = bandwidth_hz / np.arange(1.0, harmonics + 1) ** taper
    return np.repeat(2 * np.pi * widths_hz / rate_hz, 2)


def _phase(model: Signals, fixed_rate_hz: float | None) -> Floats:
    length = len(model.ecg)
    if model.references:
        times_s = detect_compressions(model.references, model.rate_hz)
        locked = compression_phase(times_s, length, model.rate_hz)
        if fixed_rate_hz is None:
            return locked
        steady = 2 * np.pi * fixed_rate_hz * np.arange(length) / model.rate_hz
        return np.where(np.isfinite(locked), steady, np.nan)

    def rate_in(part: slice) -> Floats:
        ecg = model.ecg[part]
        return np.full(len(ecg), fixed_rate_hz or compression_rate(ecg, model.rate_hz))

    return 2 * np.pi * np.cumsum(model.by_segments(_RATE_SEGMENT_S, rate_in)) / model.rate_hz
