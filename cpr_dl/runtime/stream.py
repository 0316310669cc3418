"""Separating samples as they arrive."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advice.advisor import AdvisorSettings
from cpr_dl.arrays import Floats, References
from cpr_dl.filters.streaming import Filtered
from cpr_dl.runtime.chains import chained, postponed
from cpr_dl.runtime.checks import UnitWatch, checked_rate, checked_references, checked_signal
from cpr_dl.runtime.methods import either_name, resolve_method
from cpr_dl.runtime.model import AUTO, REFERENCE_MODEL, Model, ModelChoice, load_model
from cpr_dl.runtime.network_stream import NetworkStream, joined
from cpr_dl.runtime.separation import Separation

__all__ = ["Separation", "Stream"]


class Stream:
    """Separates samples as they arrive. Any chunking gives the same result.

    A stream belongs to one thread at a time; any number of streams can share a model.

    Args:
        fs: The rate of the samples, in hertz.
        model: Any method of `clean`. "auto" runs tasnet until it is given a reference, and
            tasnet-ref from then on.
        advisor: Replaces the settings that came with the model.
        method: Another name for `model`.
        with_advice: False leaves the advice empty, which saves a tenth of the time.
        **options: As for `clean`.

    Attributes:
        delay_s: The longest wait from a sample to its output, resampling included.
        method: The filter and the network that it runs.

    Example:
        >>> stream = Stream(fs=250)
        >>> parts = [stream.push(np.zeros(250)) for _ in range(4)] + [stream.flush()]
        >>> sum(len(part.ecg) for part in parts), round(stream.delay_s, 3)
        (1000, 0.576)
    """

    def __init__(
        self,
        fs: float,
        model: ModelChoice = AUTO,
        advisor: AdvisorSettings | None = None,
        *,
        method: ModelChoice = None,
        with_advice: bool = True,
        **options: Any,
    ) -> None:
        self.fs = checked_rate(fs)
        self.method = resolve_method(either_name(method, model), **options)
        self._advisor, self._with_advice = advisor, with_advice
        self._takes_references = self.method.uses_reference
        self._unit_watch = UnitWatch(self.fs)
        self.reset()
        self._filter_delay_s = self._filter.delay_s if self._filter else 0.0
        self.delay_s = self._filter_delay_s + (self.model.delay_s(self.fs) if self.model else 0.0)

    @property
    def model(self) -> Model | None:
        """The network that is running, or None for a classical filter alone."""
        return self._network.model if self._network else None

    def reset(self) -> None:
        """Forget everything and start cold, with time at zero."""
        self._filter, self._network = self.method.filter_stream(self.fs), None
        # What the filter has removed from samples that the network still holds.
        self._removed: Floats = np.empty(0)
        if model := self.method.model:
            is_auto = self.method.is_auto
            if is_auto and self.method.reference:
                model = load_model(REFERENCE_MODEL)
            self._network = NetworkStream(
                self.fs, model, self._advisor, is_auto=is_auto, with_advice=self._with_advice
            )

    def push(
        self, samples: ArrayLike, references: Mapping[str, ArrayLike] | None = None
    ) -> Separation:
        """Take more samples.

        Args:
            samples: Any number, in millivolts. A missing one is NaN.
            references: As many samples of each reference channel, by kind. A push without a
                channel is a gap in it.

        Returns:
            The output that these samples complete, which may be none.
        """
        ecg = checked_signal(samples)
        channels = checked_references(references, len(ecg)) if self._takes_references else {}
        if self._unit_watch.is_undecided:
            self._unit_watch.push(ecg)
        if self._filter:
            return self._after_filter(self._filter.push(ecg, channels), is_last=False)
        assert self._network
        return self._network.push(ecg, self._for_network(channels))

    def interrupt(self) -> None:
        """Say that a shock was just given, or that the lead was changed.

        The next row of advice is undecided, and so are those of the `recovery_s` after it.
        Cleaning goes on as before.
        """
        if self._network:
            self._network.interrupt(self._filter_delay_s)

    def flush(self) -> Separation:
        """Return the output still owed, and reset."""
        self._unit_watch.flush()
        if self._filter:
            rest = self._after_filter(self._filter.flush(), is_last=True)
        else:
            assert self._network
            rest = self._network.flush()
        self.reset()
        return rest

    def _for_network(self, channels: References) -> References:
        if (kind := self.method.reference) is None:
            return channels
        return {kind: channels[kind]} if kind in channels else {}

    def _after_filter(self, filtered: Filtered, is_last: bool) -> Separation:
        assert self.method.filter
        name, ecg = self.method.filter.name, filtered.ecg - filtered.artifact
        if self._network is None:
            reference, start_s = "+".join(filtered.kinds) or None, filtered.first / self.fs
            return Separation(
                ecg, filtered.artifact, Advice.empty(), name, reference, self.fs, start_s
            )
        part = self._network.push(ecg, self._for_network(filtered.references))
        if is_last:
            part = joined([part, self._network.flush()])
        self._removed = np.concatenate((self._removed, filtered.artifact))
        removed, self._removed = np.split(self._removed, [len(part.ecg)])
        # The filter's last samples had no future to look at, so they give no advice.
        advice = Advice.empty() if is_last else postponed(part.advice, self._filter_delay_s, np.inf)
        return chained(name, filtered.kinds, removed, replace(part, advice=advice))
