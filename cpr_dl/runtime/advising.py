"""Steps the advisor with a model's output."""

import math

import numpy as np

from cpr_dl.analysis.advice import AdviceRow
from cpr_dl.analysis.advice.advisor import Advisor, AdvisorSettings
from cpr_dl.arrays import Floats, Ints
from cpr_dl.runtime.calls import Step
from cpr_dl.runtime.contract import Metadata

_ROW_EVERY_S = 0.512


def samples_a_row(rate_hz: float, hop: int) -> int:
    """The samples from one step of the advisor to the next, in whole hops."""
    return max(round(_ROW_EVERY_S * rate_hz / hop), 1) * hop


class AdviceFeed:
    """Makes a row every few hops, stamped with the time of the last input that it rests on."""

    def __init__(
        self, metadata: Metadata, settings: AdvisorSettings, intake_delay_s: float, lead_in: int = 0
    ) -> None:
        self.advisor = Advisor(metadata.rate_hz, settings)
        self._rate_hz, self._hop, self._lag = metadata.rate_hz, metadata.hop, metadata.lag
        self._every = samples_a_row(metadata.rate_hz, metadata.hop)
        self._lead_in = lead_in
        self._intake_delay_s = intake_delay_s - lead_in / metadata.rate_hz
        self._fed = 0
        # Both start with the samples from before the stream began, so that they line up.
        self._ecg: list[Floats] = [np.zeros(self._lag, np.float32)]
        self._artifact: list[Floats] = []
        self._errors_mv: list[float] = []
        self._missing: Ints = np.empty(0, int)

    def mark_missing(self, times_s: Floats) -> None:
        position = times_s * self._rate_hz + self._lead_in
        self._missing = np.union1d(self._missing, np.r_[position, np.ceil(position)].astype(int))

    def rows(self, step: Step) -> list[AdviceRow]:
        start, self._fed = self._fed, self._fed + len(step.ecg)
        self._ecg.append(step.ecg)
        self._artifact.append(step.artifact)
        self._errors_mv += [] if step.error_mv is None else step.error_mv.tolist()
        ends = range((start // self._every + 1) * self._every, self._fed + 1, self._every)
        if not ends or step.rhythm is None or step.compressions is None:
            return []
        ecg, artifact = (np.concatenate(x, dtype=np.float64) for x in (self._ecg, self._artifact))
        rows = []
        for end in ends:
            first = end - self._every - self._lag
            real = slice(max(-first, 0), self._every)
            missing = np.zeros(self._every, bool)
            if len(self._missing):
                count = np.searchsorted(self._missing, first + self._every)
                missing[self._missing[:count] - first] = True
                self._missing = self._missing[count:]
            hop = (end - start) // self._hop - 1
            errors_mv = self._errors_mv[: self._every // self._hop]
            del self._errors_mv[: len(errors_mv)]
            row = self.advisor.step(
                end / self._rate_hz + self._intake_delay_s,
                step.rhythm[hop].tolist(),
                float(step.compressions[hop]),
                ecg[real],
                ecg[real] - artifact[real],
                missing[real],
                newest_mv=ecg[self._lag : self._lag + self._every],
                error_mv=sum(errors_mv) / len(errors_mv) if errors_mv else math.nan,
                fault_probabilities=(0, 0) if step.faults is None else step.faults[hop].tolist(),
            )
            rows.append(row)
            ecg, artifact = ecg[self._every :], artifact[self._every :]
        self._ecg, self._artifact = [ecg], [artifact]
        return rows
