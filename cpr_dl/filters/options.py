"""Each method's options, described in docs/filters.md. scripts/tune_filters.py sets the defaults.

Counts of samples are at the method's own `model_rate_hz`, so no option depends on the input's rate.
"""

from dataclasses import dataclass
from typing import Literal

from cpr_dl.errors import InputError
from cpr_dl.filters.option_parsing import Options, bounded

Recursion = Literal["predictor", "filter", "smoother"]

# A compression is placed once the cycle after it has been seen.
_PHASE_LOCK_DELAY_S = 1.5


@dataclass(frozen=True)
class SlidingWindow(Options):
    """Tapped references fitted over a window that slides with each sample."""

    model_rate_hz: float = bounded(25.0, 10, 1000)
    taps: tuple[int, ...] = bounded((16,), 1, 64)
    advance_s: float = bounded(0.16, 0, 1)
    past_s: float = bounded(2.5, 0.1, 60)
    ahead_s: float = bounded(1.5, 0, 60)
    derive_depth: bool = True

    @property
    def delay_s(self) -> float:
        return self.ahead_s + self.advance_s


@dataclass(frozen=True)
class McRamp(SlidingWindow):
    """Multichannel recursive adaptive matching pursuit (Eilevstjønn 2004, 4.2)."""

    iterations: int = bounded(1, 1, 256)
    energy_gate: float = bounded(0.2, 0, 10)
    correlation_gate: float = bounded(0.2, 0, 1)
    decay_s: float = bounded(0.25, 0.001, 1000)
    adaptive_window: bool = True
    shorten_above: tuple[float, ...] = bounded((0.7, 0.85), 0, 1)
    lowpass_hz: float | None = bounded(6.0, 1, 500)


@dataclass(frozen=True)
class McRampThesis(McRamp):
    """MC-RAMP as it was set for shock advice with four references (Eilevstjønn 2004, 7.2.1)."""

    model_rate_hz: float = bounded(200.0, 10, 1000)
    taps: tuple[int, ...] = bounded((5,), 1, 64)
    advance_s: float = bounded(0.0, 0, 1)
    past_s: float = bounded(1.0, 0.1, 60)
    ahead_s: float = bounded(1.0, 0, 60)
    iterations: int = bounded(4, 1, 256)
    correlation_gate: float = bounded(0.35, 0, 1)
    lowpass_hz: float | None = bounded(11.0, 1, 500)


@dataclass(frozen=True)
class Wiener(SlidingWindow):
    """The time-varying multichannel Wiener filter (Eilevstjønn 2004, 6)."""

    model_rate_hz: float = bounded(20.0, 10, 1000)
    ridge: float = bounded(0.03, 1e-9, 100)


@dataclass(frozen=True)
class Segmented(Options):
    """A method that reads a whole segment before it cleans any of it."""

    segment_s: float = bounded(14.0, 2, 600)

    @property
    def delay_s(self) -> float:
        return self.segment_s


@dataclass(frozen=True)
class Ols(Segmented):
    """Least squares on lagged references (Rheinberger 2006, 8.2.2)."""

    segment_s: float = bounded(3.0, 2, 600)
    model_rate_hz: float = bounded(20.0, 10, 250)
    earliest_lag_s: float = bounded(-0.35, -1, 0)
    latest_lag_s: float = bounded(0.3, 0, 1)
    lag_step_s: float = bounded(0.05, 0.01, 1)
    ridge: float = bounded(0.03, 1e-9, 100)
    derive_depth: bool = True

    @property
    def delay_s(self) -> float:
        return self.segment_s - self.earliest_lag_s


@dataclass(frozen=True)
class KalmanAlr(Ols):
    """Adaptive lagged regression (Rheinberger 2006, 8.2.3; Rheinberger et al. 2006)."""

    segment_s: float = bounded(14.0, 2, 600)
    recursion: Recursion = "smoother"
    smoother_s: float = bounded(1.0, 0, 10)
    fit: Literal["scaled", "fixed", "mle"] = "scaled"
    state_noise: float = bounded(0.001, 0, 100)


@dataclass(frozen=True)
class KalmanAts(Segmented):
    """The adaptive time-dependent seasonal model (Rheinberger 2006, 8.1)."""

    segment_s: float = bounded(3.0, 2, 600)
    model_rate_hz: float = bounded(20.0, 10, 125)
    period_window_s: float = bounded(6.0, 2, 600)
    recursion: Recursion = "smoother"
    smoother_s: float = bounded(1.0, 0, 10)
    fit: Literal["fixed", "mle"] = "fixed"
    state_noise: float = bounded(0.1, 0, 100)

    @property
    def delay_s(self) -> float:
        return self.segment_s + self.period_window_s / 2


@dataclass(frozen=True)
class KalmanAtsAlr(KalmanAlr):
    """ATS and ALR in one state, as Rheinberger 2006, 9.5.2, proposes."""

    period_window_s: float = bounded(6.0, 2, 600)
    state_noise: float = bounded(0.0003, 0, 100)
    seasonal_noise: float = bounded(0.01, 0, 100)

    @property
    def delay_s(self) -> float:
        return self.segment_s + max(self.period_window_s / 2, -self.earliest_lag_s)


@dataclass(frozen=True)
class Harmonic(Options):
    """A Fourier series locked to the compressions (Verboom 2020, 3.3.2)."""

    harmonics: int = bounded(8, 1, 30)
    rate_hz: float | None = bounded(None, 0.5, 3.3)

    @property
    def delay_s(self) -> float:
        return 0.0 if self.rate_hz else _PHASE_LOCK_DELAY_S


@dataclass(frozen=True)
class Lms(Harmonic):
    """Least mean squares (Verboom 2020, A.2.1)."""

    bandwidth_hz: float = bounded(0.2, 0.001, 2)
    taper: float = bounded(1.0, 0, 4)


@dataclass(frozen=True)
class Rls(Harmonic):
    """Recursive least squares (Verboom 2020, A.2.2)."""

    harmonics: int = bounded(2, 1, 30)
    memory_s: float = bounded(2.0, 0.2, 1e6)


@dataclass(frozen=True)
class KalmanHarmonic(Harmonic):
    """A Kalman filter whose states are the Fourier coefficients (Verboom 2020, A.3)."""

    bandwidth_hz: float = bounded(0.45, 0, 5)
    taper: float = bounded(1.5, 0, 4)
    recursion: Recursion = "smoother"
    smoother_s: float = bounded(1.0, 0, 10)

    @property
    def delay_s(self) -> float:
        return super().delay_s + (self.smoother_s if self.recursion == "smoother" else 0.0)


@dataclass(frozen=True)
class Comb(Segmented):
    """Stop-bands at the compression rate and its harmonics (Verboom 2020, A.1)."""

    harmonics: int = bounded(2, 1, 30)
    bandwidth_hz: float = bounded(0.45, 0.01, 3)
    rate_hz: float | None = bounded(None, 0.5, 3.3)


@dataclass(frozen=True)
class Condition(Segmented):
    """The condition-based filter (Hajeb-Mohammadalipour et al. 2021, 2.2)."""

    mains_hz: float | None = bounded(60.0, 10, 400)
    averaging_s: float = bounded(0.024, 0, 0.2)
    welch_s: float = bounded(4.0, 1, 600)
    bandwidth_hz: float = bounded(1.6, 0.01, 3)
    tolerance: float = bounded(0.1, 0, 0.5)
    power_threshold: float = bounded(0.17, 0, 1)


@dataclass(frozen=True)
class Highpass(Options):
    """A fixed linear-phase high-pass (Eilevstjønn 2004, 7.2.2: 40 taps at 200 Hz)."""

    cutoff_hz: float = bounded(4.3, 0.1, 9.9)
    length_s: float = bounded(0.3, 0.1, 20)

    @property
    def delay_s(self) -> float:
        return self.length_s / 2


@dataclass(frozen=True)
class TotalVariation(Segmented):
    """A band of the total-variation spectrum (Verboom 2020, 4.3)."""

    finest_s: float = bounded(0.03, 0, 10)
    coarsest_s: float = bounded(1.0, 0, 1000)
    gain: float = bounded(0.7, 0, 2)

    def __post_init__(self) -> None:
        if self.finest_s >= self.coarsest_s:
            raise InputError(
                f"tv: finest_s is {self.finest_s:g}, so the band is empty; "
                f"keep it under coarsest_s ({self.coarsest_s:g})"
            )
