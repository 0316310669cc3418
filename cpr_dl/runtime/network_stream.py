"""The one path from samples through a network: whole recordings take it too."""

import math
from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakSet

import numpy as np

from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advice.advisor import SettingsChoice
from cpr_dl.arrays import Floats, References
from cpr_dl.dsp.jit import compiled
from cpr_dl.dsp.resample import Resampler
from cpr_dl.runtime.advising import AdviceFeed
from cpr_dl.runtime.calls import BlockRunner, Runner, Step
from cpr_dl.runtime.intake import LEAD_IN, LOBES, Intake
from cpr_dl.runtime.model import HOPS_A_LONG_CALL, REFERENCE_MODEL, Model, load_model
from cpr_dl.runtime.references import (
    MOST_TRUSTED_FIRST,
    FixedReference,
    LiveReference,
    warn_of_unused,
)
from cpr_dl.runtime.separation import Separation

_WARM: WeakSet[Model] = WeakSet()


class NetworkStream:
    """Takes checked samples, which it may change. `Stream` is its public face.

    With `is_auto`, `model` gives way to the network that uses a reference as soon as one comes.
    """

    def __init__(
        self,
        fs: float,
        model: Model,
        advisor: SettingsChoice = None,
        *,
        is_auto: bool = False,
        with_advice: bool = True,
    ) -> None:
        self._fs, self._advisor, self._with_advice = fs, advisor, with_advice
        self._is_auto = is_auto
        self._references = LiveReference(fs) if is_auto else FixedReference()
        self._kind: str | None = None
        self._passed_over: set[str] = set()
        # Before the first sample, the advisor may yet give way to that of another model.
        self._early_interruption: float | None = None
        self._start(model)

    def _start(self, model: Model) -> None:
        self.model, metadata = model, model.metadata
        is_multiple = self._fs > metadata.rate_hz and self._fs % metadata.rate_hz == 0
        lead_in = LEAD_IN if metadata.aligned_hops and metadata.causal and is_multiple else 0
        self._ecg = Intake(self._fs, metadata.rate_hz, metadata.baseline_s, lead_in)
        self._reference = self._ecg.silent_twin() if model.uses_reference else None
        self.runner = (Runner if metadata.causal else BlockRunner)(model)
        self._back = Resampler(metadata.rate_hz, self._fs, LOBES)
        self._feed = None
        if self._with_advice and model.advises:
            settings = model.advisor_settings.changed_by(self._advisor)
            self._feed = AdviceFeed(metadata, settings, self._ecg.delay_s, lead_in)
        self._unanswered: Floats = np.empty(0)
        self._before_start = metadata.lag + lead_in
        self._seen = 0
        # The error of each hop from `_first_hop` on. Sample n lies in hop (n + _early) // _hop.
        self._errors_mv: Floats = np.empty(0)
        self._first_hop, samples_each = 0, self._fs / metadata.rate_hz
        self._early, self._hop = self._before_start * samples_each, metadata.hop * samples_each

    def push(self, ecg: Floats, channels: References) -> Separation:
        self.take(ecg, channels)
        return self.answer()

    def check(self, channels: References) -> None:
        """Raise what `take` would."""
        if self._reference and isinstance(self._references, FixedReference):
            self._references.kind_among(channels)

    def take(self, ecg: Floats, channels: References) -> None:
        """The first half of `push`, which leaves the network's calls waiting in `runner`."""
        if self._reference is None and channels and self._is_auto:
            self._take_up(channels)
        if self._reference is None:
            self._pass_on(ecg, None)
            return
        reference, changes = self._references.push(channels, len(ecg))
        start = 0
        for stop, kind in changes:
            self._pass_on(ecg[start:stop], reference[start:stop])
            self.runner.set_reference_kind(kind)
            self._kind, start = kind, stop
        self._pass_on(ecg[start:], reference[start:])

    def answer(self) -> Separation:
        """The second half of `push`."""
        steps = self.runner.steps()
        rows = [row for step in steps for row in self._feed.rows(step)] if self._feed else []
        advice = Advice.from_rows(rows, method=self.model.name, reference=self._kind)
        return self._separation(self._artifact(steps), advice)

    def interrupt(self, late_s: float) -> None:
        if self._feed:
            self._feed.advisor.interrupt(late_s)
        if not self._seen:
            self._early_interruption = late_s

    def flush(self) -> Separation:
        """The output still owed. It rests on padding, so it comes with no advice."""
        intakes = [self._ecg, self._reference] if self._reference else [self._ecg]
        steps = self.runner.push(np.stack([intake.flush() for intake in intakes]))
        artifact = np.concatenate((self._artifact(steps + self.runner.flush()), self._back.flush()))
        return self._separation(artifact[: len(self._unanswered)], Advice.empty())

    def _take_up(self, channels: References) -> None:
        if channels.keys().isdisjoint(MOST_TRUSTED_FIRST):
            warn_of_unused(channels.keys() - self._passed_over)
            self._passed_over |= channels.keys()
            return
        model = load_model(REFERENCE_MODEL)
        if not self._seen:
            self._start(model)
            if self._early_interruption is not None:
                self.interrupt(self._early_interruption)
            return
        self.model = model
        self._reference = self._ecg.silent_twin()
        self.runner = self.runner.continued_by(model)
        if self._feed:
            self._feed.advisor.settings = model.advisor_settings.changed_by(self._advisor)

    def _pass_on(self, ecg: Floats, reference: Floats | None) -> None:
        channels = self._ecg.push(ecg)[None]
        if self._reference and reference is not None:
            channels = np.concatenate((channels, self._reference.push(reference)[None]))
        if self._ecg.had_gap:
            missing = ~np.isfinite(ecg)
            ecg[missing] = np.nan
            if self._feed:
                self._feed.mark_missing((self._seen + np.flatnonzero(missing)) / self._fs)
        self._seen += len(ecg)
        self._unanswered = np.concatenate((self._unanswered, ecg))
        self.runner.take(channels)

    def _artifact(self, steps: list[Step]) -> Floats:
        if not steps:
            return np.empty(0)
        artifact = np.concatenate([step.artifact for step in steps], dtype=np.float64)
        errors_mv = [step.error_mv for step in steps if step.error_mv is not None]
        self._errors_mv = np.concatenate((self._errors_mv, *errors_mv))
        if self._before_start:
            early = min(self._before_start, len(artifact))
            self._before_start -= early
            artifact = artifact[early:]
        return self._back.push(artifact)

    def _separation(self, artifact: Floats, advice: Advice) -> Separation:
        first = self._seen - len(self._unanswered)
        raw = self._unanswered[: len(artifact)]
        self._unanswered = self._unanswered[len(artifact) :]
        ecg = raw - artifact
        source = (self.model.name, self._kind, self._fs, first / self._fs)
        return Separation(ecg, raw - ecg, advice, *source, error_mv=self._error_mv(first, ecg))

    def _error_mv(self, first: int, ecg: Floats) -> Floats:
        """For each sample from `first` on, the error of its hop; NaN where the sample is."""
        if not (len(self._errors_mv) and len(ecg)):
            return np.empty(0)
        errors_mv = ecg.copy()
        spent = _spread(self._errors_mv, self._first_hop, first, self._early, self._hop, errors_mv)
        self._errors_mv, self._first_hop = self._errors_mv[spent:], self._first_hop + spent
        return errors_mv


@compiled
def _spread(
    by_hop: Floats, first_hop: int, first: int, early: float, hop: float, samples: Floats
) -> int:
    """Replace each sample that is not NaN by its hop's value. Returns the last one's place."""
    for n in range(len(samples)):
        place = int((first + n + early) / hop) - first_hop
        if not math.isnan(samples[n]):
            samples[n] = by_hop[min(place, len(by_hop) - 1)]
    return place


def warm_up(model: Model) -> None:
    """Load all that a stream of this model will need, so that no push has to wait for it."""
    if model in _WARM:
        return
    hop, fs = model.metadata.hop, 2 * model.metadata.rate_hz
    model.session_for(HOPS_A_LONG_CALL * hop)
    scratch = NetworkStream(fs, model, is_auto=model.uses_reference)
    for part in np.sin(np.arange(16.0 * hop)).reshape(8, -1):
        scratch.push(part, {"depth": part})
    _WARM.add(model)


def joined(parts: Sequence[Separation]) -> Separation:
    """Consecutive parts of one stream as one. The last names the source."""
    return replace(
        parts[-1],
        ecg=np.concatenate([part.ecg for part in parts]),
        artifact=np.concatenate([part.artifact for part in parts]),
        error_mv=np.concatenate([part.error_mv for part in parts]),
        advice=Advice.concatenate(part.advice for part in parts),
        start_s=parts[0].start_s,
    )
