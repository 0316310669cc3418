"""What the advisor says only after seconds of evidence: asystole, a verified shock, VF's return."""

from cpr_dl.arrays import Floats

#: Keeps rounding in the rows' times from costing a step.
SLACK_S = 1e-6
# A heart that beats 20 times a minute or more shows itself in this time.
_FLAT_FOR_S = 3.0
# VF swings as far up as down, and seldom passes this. Narrow complexes on a baseline pass 1.
_VF_SKEWNESS = 0.5


class RhythmNamer:
    """Tells an organised rhythm from asystole, where the evidence is clear."""

    def __init__(self, confidence: float, hysteresis: float) -> None:
        self._confidence, self._hysteresis = confidence, hysteresis
        self._favoured: str | None = None
        self._flat_s = 0.0

    def step(
        self, elapsed_s: float, p_organised: float, p_asystole: float, is_flat: bool
    ) -> str | None:
        """Return "organised", "asystole", or None if neither is clear."""
        self._flat_s = self._flat_s + elapsed_s if is_flat else 0.0
        before, self._favoured = self._favoured, None
        for name, probability in (("asystole", p_asystole), ("organised", p_organised)):
            share = self._confidence - (self._hysteresis if name == before else 0.0)
            if probability > max(share, 0.5) * (p_organised + p_asystole):
                self._favoured = name
        if self._favoured == "asystole" and self._flat_s + SLACK_S < _FLAT_FOR_S:
            return None
        return self._favoured


class Verification:
    """Verifies a shock decision that stands after a pause in which the ECG is not flat."""

    def __init__(self, pause_s: float, least_mv: float) -> None:
        self._pause_s, self._least_mv = pause_s, least_mv
        self._paused_s = 0.0

    def step(self, elapsed_s: float, paused: bool, decision: str, span_mv: float) -> bool:
        """Whether the shock is verified. `span_mv` is the step's peak-to-peak amplitude."""
        counts = paused and decision != "no_shock" and span_mv >= self._least_mv
        self._paused_s = self._paused_s + elapsed_s if counts else 0.0
        return decision == "shock" and self._paused_s + SLACK_S >= self._pause_s


class RelapseWatch:
    """Notices VF that was seen, ended, and is back: by the advice, and by the look of the ECG."""

    def __init__(self, episode_s: float, ended_s: float, return_s: float) -> None:
        self._episode_s, self._ended_s, self._return_s = episode_s, ended_s, return_s
        self._shock_s = self._unbroken_shock_s = self._no_shock_s = 0.0
        self._had_vf = self._vf_ended = False

    def step(self, elapsed_s: float, decision: str, recent_ecg_mv: Floats) -> bool:
        """True at the one step at which the return is clear."""
        self._unbroken_shock_s = self._unbroken_shock_s + elapsed_s if decision == "shock" else 0.0
        if decision == "no_shock":
            self._shock_s, self._no_shock_s = 0.0, self._no_shock_s + elapsed_s
            self._vf_ended |= self._had_vf and self._no_shock_s + SLACK_S >= self._ended_s
        if decision != "shock":
            return False
        self._shock_s, self._no_shock_s = self._shock_s + elapsed_s, 0.0
        self._had_vf |= self._shock_s + SLACK_S >= self._episode_s
        returned = (
            self._vf_ended
            and self._unbroken_shock_s + SLACK_S >= self._return_s
            and _swings_both_ways(recent_ecg_mv)
        )
        self._vf_ended &= not returned
        return returned


def _swings_both_ways(ecg_mv: Floats) -> bool:
    centred = ecg_mv - ecg_mv.mean()
    return bool(abs((centred**3).mean()) < _VF_SKEWNESS * centred.std() ** 3)
