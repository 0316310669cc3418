"""A classical filter on a stream: the whole-signal code, run again and again on the latest past."""

from typing import NamedTuple

import numpy as np

from cpr_dl.arrays import Floats, References
from cpr_dl.filters.methods import Method
from cpr_dl.filters.option_parsing import Options

# Long enough for every recursion to forget its start, and to span an ordinary pause.
_PAST_S = 30.0
# What the resamplers and the zero-phase band limits need beyond a filter's own look-ahead.
_SETTLING_S = 0.5
_SHORTEST_BLOCK_S = 0.5
_CROSSFADE_S = 0.2


class Filtered(NamedTuple):
    """Input that has been answered, from the stream's sample number `first` on.

    `kinds` are the references that the latest run of the filter used.
    """

    first: int
    ecg: Floats
    references: dict[str, Floats]
    artifact: Floats
    kinds: list[str]


class FilterStream:
    """Answers a block at a time. Blocks lie at fixed samples, so any chunking gives the same."""

    def __init__(self, method: Method, settings: Options, fs: float) -> None:
        self._method, self._settings, self._fs = method, settings, fs
        self._past = round(max(_PAST_S, 2 * settings.delay_s) * fs)
        self._block = round(max(_SHORTEST_BLOCK_S, settings.delay_s / 4) * fs)
        self._ahead = round((settings.delay_s + _SETTLING_S) * fs)
        self._fade_in = np.linspace(0, 1, round(_CROSSFADE_S * fs))
        self.delay_s = (self._block + self._ahead) / fs

        self._ecg: Floats = np.empty(0)
        self._references: dict[str, Floats] = {}
        # The samples that are no longer kept, and those kept that have been answered.
        self._dropped = self._done = 0
        # The last run's estimate of what follows its block.
        self._overlap: Floats = np.empty(0)
        self._kinds: list[str] = []
        self._levels: dict[str, float] = {}

    def push(self, ecg: Floats, references: References) -> Filtered:
        """Take more samples. A reference that a push lacks has a gap there."""
        names = list(dict.fromkeys((*self._references, *references)))
        self._method.check_references(names)
        for name in names:
            before = self._references.get(name, np.full(len(self._ecg), np.nan))
            new = references.get(name, np.full(len(ecg), np.nan))
            self._references[name] = np.concatenate((before, new))
        self._ecg = np.concatenate((self._ecg, np.where(np.isfinite(ecg), ecg, np.nan)))
        count = (len(self._ecg) - self._done - self._ahead) // self._block
        return self._answer([self._block] * count)

    def flush(self) -> Filtered:
        """Answer the rest, from what there is."""
        owed = len(self._ecg) - self._done
        return self._answer([owed] if owed else [])

    def _answer(self, blocks: list[int]) -> Filtered:
        part = slice(self._done, self._done + sum(blocks))
        artifact = np.concatenate([np.empty(0), *map(self._next_block, blocks)])
        references = {name: channel[part] for name, channel in self._references.items()}
        first = self._dropped + part.start
        answer = Filtered(first, self._ecg[part], references, artifact, self._kinds)
        spent = max(self._done - self._past, 0)
        self._ecg = self._ecg[spent:]
        self._references = {name: channel[spent:] for name, channel in self._references.items()}
        self._dropped, self._done = self._dropped + spent, self._done - spent
        return answer

    def _next_block(self, length: int) -> Floats:
        window = slice(max(self._done - self._past, 0), self._done + length + self._ahead)
        references = {name: channel[window] for name, channel in self._references.items()}
        artifact, self._kinds = self._method.run(
            self._ecg[window], self._fs, references, self._settings, self._levels
        )
        artifact = artifact[self._done - window.start :]
        # Two runs differ a little, and a step between them would look like a complex.
        shared = slice(len(self._overlap))
        step = artifact[shared] - self._overlap
        artifact[shared] = self._overlap + self._fade_in[shared] * step
        self._overlap = artifact[length : length + len(self._fade_in)]
        self._done += length
        return artifact[:length]
