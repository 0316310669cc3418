"""From the network's probabilities to a decision (after Eilevstjønn 2004, chapters 8 and 10)."""

from collections.abc import Sequence
from dataclasses import dataclass

from cpr_dl.analysis.advice import AdviceRow
from cpr_dl.analysis.difficult_artifact import DifficultyDetector
from cpr_dl.analysis.signal_faults import FaultWatch
from cpr_dl.arrays import Bools, Floats
from cpr_dl.errors import InputError

# Keeps rounding in the rows' times from costing a step.
_SLACK_S = 1e-6


@dataclass(frozen=True)
class AdvisorSettings:
    """How cautious the advisor is. A model's metadata carries its own two thresholds.

    Attributes:
        shock_above: The probability of a shockable rhythm from which a shock is advised.
        no_shock_below: The probability up to which no shock is advised.
        hysteresis: How far a probability may fall back before what it decided is withdrawn. A
            decision never outlasts the forced choice at 0.5.
        confirm_s: How long `shock_above` must hold before a shock is advised.
        warm_up_s: The signal needed before the first decision.
        recovery_s: The longest wait after a gap, lead-off or a shock.
        postpone: Whether a difficult artifact may postpone a decision.
        difficult_mv: The height of compression peaks from which they are difficult.
        difficult_confidence: The probability that decides in spite of a difficult artifact.
        require_verification: Whether a shock decision waits until it is verified.
        verify_s: The pause in compressions that verifies a shock.
        verify_mv: The least peak-to-peak amplitude in that pause.
        episode_s: How long a rhythm must be decided to count towards a return of VF.
        return_s: How long a shock must be advised again before the return is flagged.
    """

    shock_above: float = 0.7
    no_shock_below: float = 0.3
    hysteresis: float = 0.1
    confirm_s: float = 0.5
    warm_up_s: float = 3.0
    recovery_s: float = 5.0
    postpone: bool = True
    difficult_mv: float = 4.0
    difficult_confidence: float = 0.9
    require_verification: bool = False
    verify_s: float = 3.0
    verify_mv: float = 0.1
    episode_s: float = 5.0
    return_s: float = 2.0

    def __post_init__(self) -> None:
        if not 0 <= self.no_shock_below <= self.shock_above <= 1:
            raise InputError(
                f"no_shock_below is {self.no_shock_below} and shock_above is {self.shock_above}; "
                "give probabilities with the first no greater than the second"
            )
        for name, value in vars(self).items():
            if not value >= 0:
                raise InputError(f"the advisor's {name} is {value}; give zero or more")


class Advisor:
    """A state machine that is stepped once for each output of the network's rhythm head."""

    def __init__(self, rate_hz: float, settings: AdvisorSettings | None = None) -> None:
        self.settings = settings = settings or AdvisorSettings()
        self._faults = FaultWatch(rate_hz, settings.recovery_s)
        self._difficulty = DifficultyDetector(rate_hz, settings.difficult_mv)
        self._verification = _Verification(settings)
        self._relapse = _RelapseWatch(settings.episode_s, settings.return_s)
        self._time_s = 0.0
        self._standing = "undecided"
        self._shockable_since_s: float | None = None
        self._asystole = False
        self._compressions = False

    def step(
        self,
        time_s: float,
        rhythm_probabilities: Sequence[float] | Floats,
        p_compressions: float,
        raw_mv: Floats,
        clean_mv: Floats,
        missing: Bools,
    ) -> AdviceRow:
        """Advise at `time_s`.

        Args:
            time_s: Seconds from the first sample.
            rhythm_probabilities: Of a shockable rhythm, an organised one, and asystole.
            p_compressions: The probability that compressions are going on.
            raw_mv: The samples since the last step, gaps bridged.
            clean_mv: The ECG separated from them.
            missing: Which of them were bridged.
        """
        p_shockable, p_organised, p_asystole = map(float, rhythm_probabilities)
        p_compressions = float(p_compressions)
        elapsed_s, self._time_s = time_s - self._time_s, time_s
        self._difficulty.push(raw_mv, clean_mv)
        self._compressions = self._switch(self._compressions, p_compressions)
        if p_asystole + p_organised > 0:
            self._asystole = self._switch(self._asystole, p_asystole / (p_asystole + p_organised))

        fault = self._faults.check(raw_mv, missing)
        if fault is None and time_s < self.settings.warm_up_s:
            fault = "starting"
        if fault:
            self._shockable_since_s = None
            decision, reason = "undecided", fault
        else:
            decision, reason = self._analyse(p_shockable)
        self._standing = decision

        paused = not (fault or self._compressions)
        verified = self._verification.step(elapsed_s, paused, decision, clean_mv)
        vf_returned = self._relapse.step(elapsed_s, decision)
        if decision == "shock" and self.settings.require_verification and not verified:
            decision, reason = "undecided", "verifying"

        return AdviceRow(
            time_s=time_s,
            p_shockable=p_shockable,
            p_organised=p_organised,
            p_asystole=p_asystole,
            p_compressions=p_compressions,
            rhythm=self._rhythm(p_shockable),
            decision=decision,
            reason=reason,
            compressions=self._compressions and fault not in ("gap", "lead_off"),
            verified=verified,
            vf_returned=vf_returned,
        )

    def _switch(self, on: bool, probability: float) -> bool:
        return probability > 0.5 + (-1 if on else 1) * self.settings.hysteresis

    def _rhythm(self, p_shockable: float) -> str:
        if self._standing == "shock" or (self._standing == "undecided" and p_shockable >= 0.5):
            return "shockable"
        return "asystole" if self._asystole else "organised"

    def _analyse(self, p_shockable: float) -> tuple[str, str]:
        decision = self._threshold(p_shockable)
        if decision == "undecided":
            return decision, "uncertain"
        if (
            self.settings.postpone
            and self._compressions
            and max(p_shockable, 1 - p_shockable) < self.settings.difficult_confidence
            and self._difficulty.is_difficult()
        ):
            return "undecided", "difficult_artifact"
        return decision, "analysed"

    def _threshold(self, p_shockable: float) -> str:
        settings = self.settings
        above, below = settings.shock_above, settings.no_shock_below
        if self._standing == "shock":
            above = min(above, max(above - settings.hysteresis, 0.5))
        elif self._standing == "no_shock":
            below = max(below, min(below + settings.hysteresis, 0.5))

        if p_shockable < above:
            self._shockable_since_s = None
            return "no_shock" if p_shockable <= below else "undecided"
        if self._shockable_since_s is None:
            self._shockable_since_s = self._time_s
        held_s = self._time_s - self._shockable_since_s
        return "shock" if held_s + _SLACK_S >= settings.confirm_s else "undecided"


class _Verification:
    """Verifies a shock decision that stands after a pause in which the ECG is not flat."""

    def __init__(self, settings: AdvisorSettings) -> None:
        self._settings = settings
        self._paused_s = 0.0

    def step(self, elapsed_s: float, paused: bool, decision: str, clean_mv: Floats) -> bool:
        active = (
            paused
            and decision != "no_shock"
            and len(clean_mv) > 0
            and clean_mv.max() - clean_mv.min() >= self._settings.verify_mv
        )
        self._paused_s = self._paused_s + elapsed_s if active else 0.0
        return decision == "shock" and self._paused_s + _SLACK_S >= self._settings.verify_s


class _RelapseWatch:
    """Notices a shockable rhythm that follows an episode of one and an episode without."""

    def __init__(self, episode_s: float, return_s: float) -> None:
        self._episode_s, self._return_s = episode_s, return_s
        self._decision = "undecided"
        self._lasted_s = 0.0
        self._had_vf = False
        self._vf_ended = False

    def step(self, elapsed_s: float, decision: str) -> bool:
        if decision == "undecided":
            return False
        if decision != self._decision:
            self._decision, self._lasted_s = decision, 0.0
        self._lasted_s += elapsed_s
        established = self._lasted_s >= self._episode_s
        if decision == "no_shock":
            self._vf_ended |= established and self._had_vf
            return False
        self._had_vf |= established
        returned = self._vf_ended and self._lasted_s >= self._return_s
        self._vf_ended &= not returned
        return returned
