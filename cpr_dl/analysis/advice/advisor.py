"""From the network's probabilities to a decision (after Eilevstjønn 2004, chapters 8 and 10).

docs/advice.md specifies it, and examples/ has ports in C and JavaScript. A change of a rule here is
a change there. After any change, run scripts/make_advisor_vectors.py, which copies the defaults.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from cpr_dl.analysis.advice.difficult_artifact import DifficultyDetector
from cpr_dl.analysis.advice.legibility import Legibility
from cpr_dl.analysis.advice.rhythm_evidence import SLACK_S, RelapseWatch, RhythmNamer, Verification
from cpr_dl.analysis.advice.saving import Saveable
from cpr_dl.analysis.advice.signal_faults import FaultWatch, SpikeWatch
from cpr_dl.analysis.advice.timeline import AdviceRow
from cpr_dl.arrays import Bools, Floats
from cpr_dl.errors import InputError


@dataclass(frozen=True)
class AdvisorSettings:
    """How cautious the advisor is. A model's metadata carries those that were chosen for it.

    Attributes:
        shock_above: The probability of a shockable rhythm from which a shock is advised.
        no_shock_below: The probability up to which no shock is advised.
        hysteresis: How far a probability may fall back before what it decided is withdrawn. A
            decision never outlasts the forced choice at 0.5.
        confirm_s: How long `shock_above` must hold before a shock is advised.
        warm_up_s: The signal needed before the first decision.
        recovery_s: The longest wait after a gap, lead-off, a spike or a shock.
        postpone: Whether a difficult artifact may postpone a decision.
        difficult_mv: The height of compression peaks from which they are difficult.
        difficult_confidence: The probability that decides in spite of a difficult artifact.
        require_verification: Whether a shock decision waits until it is verified.
        verify_s: The pause in compressions that verifies a shock.
        verify_mv: The least peak-to-peak amplitude in that pause.
        episode_s: How long a shock must be advised for VF to count as seen.
        return_s: How long it must be advised again, unbroken, before the return is flagged.
        ended_s: How long no shock must be advised in between, for VF to count as ended.
        spike_mv: The leap within 8 ms that no heart makes.
        rhythm_confidence: The share of the non-shockable probability that names a rhythm.
        asystole_mv: The largest peak-to-peak amplitude of asystole.
        residue_mv: The same under compressions, of which cleaning leaves a little.
        hiding_mv: The expected error of the cleaned ECG from which VF could hide in it.
        clear_ratio: How many times that error a wave must span, to be seen in spite of it.
        asystole_error_mv: The largest expected error at which asystole is named, as fine VF is
            hidden sooner.
        fault_above: The probability of interference, or of clipping, from which it counts.
        beating_above: The probability of an organised rhythm that gives no shock in spite of them.
        buried_above: Where VF could hide, this takes the place of `no_shock_below`.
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
    return_s: float = 5.0
    ended_s: float = 10.0
    spike_mv: float = 8.0
    rhythm_confidence: float = 0.7
    asystole_mv: float = 0.2
    residue_mv: float = 0.5
    hiding_mv: float = 0.02
    clear_ratio: float = 8.0
    asystole_error_mv: float = 0.03
    fault_above: float = 0.5
    beating_above: float = 0.9
    buried_above: float = 0.06

    def __post_init__(self) -> None:
        if not 0 <= self.no_shock_below <= self.shock_above <= 1:
            raise InputError(
                f"no_shock_below is {self.no_shock_below} and shock_above is {self.shock_above}; "
                "give probabilities with the first no greater than the second"
            )
        for name, value in vars(self).items():
            if not value >= 0:
                raise InputError(f"the advisor's {name} is {value}; give zero or more")

    def changed_by(self, changes: "SettingsChoice") -> "AdvisorSettings":
        """These with the values that a mapping names. Other settings replace them all."""
        if not isinstance(changes, Mapping):
            return changes or self
        if unknown := changes.keys() - vars(self).keys():
            raise InputError(f"the advisor has no setting {min(unknown)!r}; see docs/advice.md")
        return replace(self, **changes)


SettingsChoice: TypeAlias = AdvisorSettings | Mapping[str, Any] | None


class Advisor(Saveable):
    """A state machine that is stepped once for each output of the network's rhythm head.

    It can be pickled and copied.

    Args:
        rate_hz: The rate of the samples that `step` is given.
        settings: By default, `AdvisorSettings()`.

    Example:
        >>> import numpy as np
        >>> vf, none_missing = 0.4 * np.sin(np.arange(64) / 4), np.zeros(64, bool)
        >>> advisor = Advisor(128)
        >>> for time_s in np.arange(0.5, 4, 0.5):
        ...     row = advisor.step(time_s, (0.9, 0.1, 0.0), 0.0, vf, vf, none_missing)
        >>> row.decision, row.reason
        ('shock', 'analysed')
    """

    def __init__(self, rate_hz: float, settings: AdvisorSettings | None = None) -> None:
        self.settings = settings = settings or AdvisorSettings()
        self._faults = FaultWatch(rate_hz, settings.recovery_s)
        self._difficulty = DifficultyDetector(rate_hz, settings.difficult_mv)
        self._legibility = Legibility()
        self._spikes = SpikeWatch(rate_hz, settings.spike_mv, settings.recovery_s)
        self._namer = RhythmNamer(settings.rhythm_confidence, settings.hysteresis)
        self._verification = Verification(settings.verify_s, settings.verify_mv)
        self._relapse = RelapseWatch(settings.episode_s, settings.ended_s, settings.return_s)
        self._time_s = 0.0
        self._standing = "undecided"
        self._shockable_since_s: float | None = None
        self._compressions = False
        self._interruption_s: float | None = None
        self._interrupted_until_s = -math.inf

    def interrupt(self, late_s: float = 0.0) -> None:
        """Say that a shock was just given, or that the lead was changed.

        What the network remembers is then out of date, so the next step has no decision, and
        neither has any step for `recovery_s` after it.

        Args:
            late_s: A longer wait, if the event takes so long to reach the network.
        """
        self._interruption_s = self.settings.recovery_s + late_s

    def step(
        self,
        time_s: float,
        rhythm_probabilities: Sequence[float] | Floats,
        p_compressions: float,
        raw_mv: Floats,
        clean_mv: Floats,
        missing: Bools,
        newest_mv: Floats | None = None,
        error_mv: float = math.nan,
        fault_probabilities: Sequence[float] = (0.0, 0.0),
    ) -> AdviceRow:
        """Advise at `time_s`.

        Args:
            time_s: Seconds from the first sample.
            rhythm_probabilities: Of a shockable rhythm, an organised one, and asystole.
            p_compressions: The probability that compressions are going on.
            raw_mv: The samples since the last step, gaps bridged.
            clean_mv: The ECG separated from them.
            missing: Which of them were bridged.
            newest_mv: The samples that the network took in since the last step, if `raw_mv`
                trails them. A spike among them has already reached the probabilities.
            error_mv: The RMS error that the network expects of `clean_mv`, if it gives one.
            fault_probabilities: Of interference that drowns the ECG, and of clipping, likewise.

        Returns:
            The row of advice.
        """
        settings = self.settings
        p_shockable, p_organised, p_asystole = map(float, rhythm_probabilities)
        p_compressions = float(p_compressions)
        elapsed_s, self._time_s = time_s - self._time_s, time_s
        self._difficulty.push(raw_mv, clean_mv)
        span_mv = self._legibility.push(clean_mv, error_mv)
        margin = -settings.hysteresis if self._compressions else settings.hysteresis
        self._compressions = p_compressions > 0.5 + margin

        fault = self._fault(raw_mv, missing, raw_mv if newest_mv is None else newest_mv)
        if fault:
            self._shockable_since_s = None
            decision, reason = "undecided", fault
        else:
            decision, reason = self._analyse(p_shockable)
            hidden_by = self._hidden_by(decision, p_shockable, p_organised, *fault_probabilities)
            if hidden_by:
                decision, reason = "undecided", hidden_by
        self._standing = decision

        is_flat = span_mv <= (settings.residue_mv if self._compressions else settings.asystole_mv)
        is_flat &= not self._legibility.error_mv > settings.asystole_error_mv
        named = self._namer.step(elapsed_s, p_organised, p_asystole, is_flat)
        is_shockable = decision == "shock" or (decision == "undecided" and p_shockable >= 0.5)
        is_guess = decision == "undecided" or (decision == "no_shock" and named is None)

        paused = not (fault or self._compressions)
        verified = self._verification.step(elapsed_s, paused, decision, span_mv)
        vf_returned = self._relapse.step(elapsed_s, decision, self._difficulty.recent_ecg_mv)
        if decision == "shock" and settings.require_verification and not verified:
            decision, reason = "undecided", "verifying"

        return AdviceRow(
            time_s=time_s,
            p_shockable=p_shockable,
            p_organised=p_organised,
            p_asystole=p_asystole,
            p_compressions=p_compressions,
            # In doubt, taking a heart to beat does less harm than calling it asystole.
            rhythm="shockable" if is_shockable else named or "organised",
            decision=decision,
            reason=reason,
            compressions=self._compressions and fault not in ("gap", "lead_off"),
            verified=verified,
            vf_returned=vf_returned,
            rhythm_uncertain=is_guess,
            error_mv=error_mv,
        )

    def _fault(self, raw_mv: Floats, missing: Bools, newest_mv: Floats) -> str | None:
        fault = self._faults.check(raw_mv, missing)
        has_spike = self._spikes.check(self._time_s, newest_mv)
        if self._interruption_s is not None:
            self._interrupted_until_s = self._time_s + self._interruption_s
            self._interruption_s = None
        if fault in (None, "recovering"):
            if has_spike:
                return "spike"
            if self._time_s <= self._interrupted_until_s:
                return "interrupted"
        if fault is None and self._time_s < self.settings.warm_up_s:
            return "starting"
        return fault

    def _analyse(self, p_shockable: float) -> tuple[str, str]:
        decision = self._threshold(p_shockable)
        if decision == "undecided":
            return decision, "uncertain"
        is_sure = max(p_shockable, 1 - p_shockable) >= self.settings.difficult_confidence
        may_wait = self.settings.postpone and self._compressions and not is_sure
        if may_wait and self._difficulty.is_difficult():
            return "undecided", "difficult_artifact"
        return decision, "analysed"

    def _hidden_by(
        self,
        decision: str,
        p_shockable: float,
        p_organised: float,
        p_interference: float,
        p_clipping: float,
    ) -> str | None:
        """What keeps the rhythm from being read, if anything does."""
        settings = self.settings
        is_beating = decision == "no_shock" and p_organised >= settings.beating_above
        if p_interference > settings.fault_above and not is_beating:
            return "interference"
        if decision == "shock":
            return None
        if p_clipping > settings.fault_above and not is_beating:
            return "clipping"
        is_buried = self._legibility.is_buried(settings.hiding_mv, settings.clear_ratio)
        is_in_doubt = self._compressions and p_shockable > settings.buried_above
        return "buried" if is_buried and is_in_doubt else None

    def _threshold(self, p_shockable: float) -> str:
        settings = self.settings
        above, below = settings.shock_above, settings.no_shock_below
        if self._standing == "shock":
            above = min(above, max(above - settings.hysteresis, 0.5))
        elif self._standing == "no_shock":
            below = max(below, min(below + settings.hysteresis, 0.5))

        if not p_shockable >= above:  # NaN too
            self._shockable_since_s = None
            return "no_shock" if p_shockable <= below else "undecided"
        if self._shockable_since_s is None:
            self._shockable_since_s = self._time_s
        held_s = self._time_s - self._shockable_since_s
        return "shock" if held_s + SLACK_S >= settings.confirm_s else "undecided"
