"""The one path from samples to a separation: whole recordings take it too."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advisor import AdvisorSettings
from cpr_dl.arrays import Floats
from cpr_dl.dsp.resample import Resampler
from cpr_dl.errors import InputError
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.runtime.advising import AdviceFeed
from cpr_dl.runtime.checks import checked_rate, checked_references, checked_signal
from cpr_dl.runtime.intake import LOBES, Intake
from cpr_dl.runtime.model import ModelChoice, load_model
from cpr_dl.runtime.runners import BlockRunner, Runner, Step


@dataclass(frozen=True, eq=False)
class Separation:
    """`ecg` and `artifact` are in millivolts and sum to the input.

    `advice` is empty for a classical filter, and for a model without a rhythm head.
    """

    ecg: Floats
    artifact: Floats
    advice: Advice


class Stream:
    """Separates samples as they arrive. Any chunking gives the same result.

    A stream belongs to one thread at a time; any number of streams can share a model.

    Args:
        fs: The rate of the samples, in hertz.
        model: A shipped model's name, an ONNX file or a loaded `Model`.
        advisor: Replaces the settings that came with the model.
        with_advice: False leaves the advice empty, which saves a tenth of the time.

    Attributes:
        delay_s: The longest wait from a sample to its output, resampling included.
    """

    def __init__(
        self,
        fs: float,
        model: ModelChoice = None,
        advisor: AdvisorSettings | None = None,
        *,
        with_advice: bool = True,
    ) -> None:
        self.fs = checked_rate(fs)
        self.model = load_model(model)
        self._settings = advisor or self.model.advisor_settings
        self._advises = with_advice and self.model.advises
        self.reset()
        network_s = self._runner.delay / self.model.metadata.rate_hz
        self.delay_s = self._ecg.delay_s + network_s + self._back.delay_s

    def reset(self) -> None:
        """Forget everything and start cold, with time at zero."""
        metadata = self.model.metadata
        self._ecg = Intake(self.fs, metadata.rate_hz)
        self._reference = Intake(self.fs, metadata.rate_hz) if self.model.uses_reference else None
        self._reference_name: str | None = None
        self._runner = (Runner if metadata.causal else BlockRunner)(self.model)
        self._back = Resampler(metadata.rate_hz, self.fs, LOBES)
        self._feed = (
            AdviceFeed(metadata, self._settings, self._ecg.delay_s) if self._advises else None
        )
        self._unanswered: Floats = np.empty(0)
        self._before_start = metadata.lag
        self._seen = 0

    def push(
        self, samples: ArrayLike, references: Mapping[str, ArrayLike] | None = None
    ) -> Separation:
        """Take any number of samples in millivolts, and return the output that they complete.

        A model that uses a reference keeps to the first kind that it is given, and takes a push
        without that kind as a gap in it.
        """
        ecg = checked_signal(samples)
        reference = self._choose(references, len(ecg)) if self._reference else None
        channels = self._ecg.push(ecg)[None]
        if self._reference and reference is not None:
            channels = np.concatenate((channels, self._reference.push(reference)[None]))
        if self._ecg.had_gap:
            missing = ~np.isfinite(ecg)
            ecg[missing] = np.nan
            if self._feed:
                self._feed.mark_missing((self._seen + np.flatnonzero(missing)) / self.fs)
        self._seen += len(ecg)
        self._unanswered = np.concatenate((self._unanswered, ecg))
        steps = self._runner.push(channels)
        rows = [row for step in steps for row in self._feed.rows(step)] if self._feed else []
        return self._answer(self._artifact(steps), Advice.from_rows(rows))

    def flush(self) -> Separation:
        """Return the output still owed, and reset."""
        intakes = [self._ecg, self._reference] if self._reference else [self._ecg]
        steps = self._runner.push(np.stack([intake.flush() for intake in intakes]))
        artifact = np.concatenate(
            (self._artifact(steps + self._runner.flush()), self._back.flush())
        )
        # These steps rest on padding, so they give no advice.
        rest = self._answer(artifact[: len(self._unanswered)], Advice.empty())
        self.reset()
        return rest

    def _choose(self, references: Mapping[str, ArrayLike] | None, length: int) -> Floats:
        channels = checked_references(references, length)
        if self._reference_name is None and channels:
            self._reference_name = next((k for k in REFERENCE_KINDS if k in channels), None)
            if self._reference_name is None:
                raise InputError(
                    f"no reference is of a known kind; name one {', '.join(REFERENCE_KINDS)}"
                )
        if self._reference_name in channels:
            return channels[self._reference_name]
        return np.full(length, np.nan)

    def _artifact(self, steps: list[Step]) -> Floats:
        if not steps:
            return np.empty(0)
        artifact = np.concatenate([step.artifact for step in steps], dtype=np.float64)
        early = min(self._before_start, len(artifact))
        self._before_start -= early
        return self._back.push(artifact[early:])

    def _answer(self, artifact: Floats, advice: Advice) -> Separation:
        raw = self._unanswered[: len(artifact)]
        self._unanswered = self._unanswered[len(artifact) :]
        ecg = raw - artifact
        return Separation(ecg, raw - ecg, advice)
