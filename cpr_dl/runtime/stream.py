"""Separating samples as they arrive."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advice.advisor import SettingsChoice
from cpr_dl.analysis.advice.saving import Saveable
from cpr_dl.arrays import Floats, References
from cpr_dl.errors import InputError
from cpr_dl.filters.streaming import Filtered
from cpr_dl.runtime.calls import Runner
from cpr_dl.runtime.chains import chained, postponed
from cpr_dl.runtime.checks import UnitWatch, checked_rate, checked_references, checked_signal
from cpr_dl.runtime.methods import either_name, resolve_method
from cpr_dl.runtime.model import AUTO, REFERENCE_MODEL, Model, ModelChoice, load_model
from cpr_dl.runtime.network_stream import NetworkStream, joined, warm_up
from cpr_dl.runtime.separation import Separation

__all__ = ["Separation", "Stream", "push_together"]


class Stream(Saveable):
    """Separates samples as they arrive. Any chunking gives the same result.

    A stream belongs to one thread at a time; any number of streams can share a model. A copy,
    or one restored by `pickle`, goes on sample for sample. Under other weights it is refused.

    Args:
        fs: The rate of the samples, in hertz.
        model: Any method of `clean`. "auto" runs tasnet until it is given a reference, and
            tasnet-ref from then on.
        advisor: Replaces the model's own settings; a mapping replaces those that it names.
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
        advisor: SettingsChoice = None,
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
        self._warm_up()
        self.reset()
        self._filter_delay_s = self._filter.delay_s if self._filter else 0.0
        self.delay_s = self._filter_delay_s + (self.model.delay_s(self.fs) if self.model else 0.0)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        super().__setstate__(saved)
        self._warm_up()

    @property
    def model(self) -> Model | None:
        """The network that is running, or None for a classical filter alone."""
        return self._network.model if self._network else None

    def reset(self) -> None:
        """Forget everything and start cold, with time at zero."""
        self._filter, self._network = self.method.filter_stream(self.fs), None
        # What the filter has removed from samples that the network still holds.
        self._removed: Floats = np.empty(0)
        self._reference_names: set[str] = set()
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
        return self._answer(self._take(*self._checked(samples, references)))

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
            rest = self._after_filter(self._pass_on(self._filter.flush()), is_last=True)
        else:
            assert self._network
            rest = self._network.flush()
        self.reset()
        return rest

    def _warm_up(self) -> None:
        if self.method.model:
            warm_up(self.method.model)
        if self.method.is_auto:
            warm_up(load_model(REFERENCE_MODEL))

    def _checked(
        self, samples: ArrayLike, references: Mapping[str, ArrayLike] | None
    ) -> tuple[Floats, References]:
        """Refuse bad input before anything has changed."""
        ecg = checked_signal(samples)
        channels = checked_references(references, len(ecg)) if self._takes_references else {}
        if self.method.filter:
            self.method.filter.check_references([*self._reference_names, *channels])
        if self._network and channels:
            self._network.check(self._for_network(channels))
        return ecg, channels

    def _take(self, ecg: Floats, channels: References) -> Filtered | None:
        if self._unit_watch.is_undecided:
            self._unit_watch.push(ecg)
        if self._filter:
            self._reference_names.update(channels)
            return self._pass_on(self._filter.push(ecg, channels))
        assert self._network
        self._network.take(ecg, self._for_network(channels))
        return None

    def _pass_on(self, filtered: Filtered) -> Filtered:
        if self._network:
            ecg = filtered.ecg - filtered.artifact
            self._network.take(ecg, self._for_network(filtered.references))
        return filtered

    def _answer(self, filtered: Filtered | None) -> Separation:
        if filtered:
            return self._after_filter(filtered, is_last=False)
        assert self._network
        return self._network.answer()

    def _for_network(self, channels: References) -> References:
        if (kind := self.method.reference) is None:
            return channels
        return {kind: channels[kind]} if kind in channels else {}

    def _after_filter(self, filtered: Filtered, is_last: bool) -> Separation:
        assert self.method.filter
        name = self.method.filter.name
        if self._network is None:
            ecg = filtered.ecg - filtered.artifact
            reference, start_s = "+".join(filtered.kinds) or None, filtered.first / self.fs
            return Separation(
                ecg, filtered.artifact, Advice.empty(), name, reference, self.fs, start_s
            )
        part = self._network.answer()
        if is_last:
            part = joined([part, self._network.flush()])
        self._removed = np.concatenate((self._removed, filtered.artifact))
        removed, self._removed = np.split(self._removed, [len(part.ecg)])
        # The filter's last samples had no future to look at, so they give no advice.
        advice = Advice.empty() if is_last else postponed(part.advice, self._filter_delay_s, np.inf)
        return chained(name, filtered.kinds, removed, replace(part, advice=advice))


def push_together(
    samples: Mapping[Stream, ArrayLike],
    references: Mapping[Stream, Mapping[str, ArrayLike]] | None = None,
) -> dict[Stream, Separation]:
    """Push to many streams at once. Each gives what its own `push` would, up to rounding.

    Streams that share a model share its calls, which is faster. They may differ in anything, and
    each call may bring other streams. If one's input is bad, none has taken any.

    Args:
        samples: For each stream, its new samples.
        references: For each stream that has any, its reference channels.

    Returns:
        For each stream, the output that its samples complete.

    Example:
        >>> beds = [Stream(250), Stream(250), Stream(500)]
        >>> parts = push_together({stream: np.zeros(500) for stream in beds})
        >>> [len(parts[stream].advice) for stream in beds]
        [3, 3, 1]
    """
    references = references or {}
    if not (isinstance(samples, Mapping) and all(isinstance(x, Stream) for x in samples)):
        raise InputError("the samples must be given by stream, as in {stream: samples}")
    if not (isinstance(references, Mapping) and references.keys() <= samples.keys()):
        raise InputError("the references must be given by stream, for streams that have samples")
    checked = {}
    for number, (stream, values) in enumerate(samples.items(), 1):
        try:
            checked[stream] = stream._checked(values, references.get(stream))
        except InputError as error:
            raise InputError(f"stream {number} of {len(samples)}: {error}") from error
    filtered = {stream: stream._take(*given) for stream, given in checked.items()}
    Runner.step_together(stream._network.runner for stream in samples if stream._network)
    return {stream: stream._answer(filtered[stream]) for stream in samples}
