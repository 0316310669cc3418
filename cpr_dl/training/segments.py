"""A cohort's labelled segments. They have no clean ECG, so their labels alone teach the network."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.utils.data import Dataset

from cpr_dl.arrays import Floats
from cpr_dl.datasets.segments import cut_segments, read_segments
from cpr_dl.datasets.spans import SHOCKABLE_RHYTHMS, Span
from cpr_dl.errors import InputError
from cpr_dl.models.base import REFERENCE_KIND, Network, State
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.runtime.intake import Intake
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.bank import (
    EcgBank,
    Segment,
    append,
    cache_folder,
    cached_bank,
    fingerprint,
)
from cpr_dl.synthesis.ecg.sampler import ASYSTOLE, ORGANISED, SHOCKABLE
from cpr_dl.synthesis.randomness import log_uniform

#: Rows of `ecg` and `reference`, held beyond their `length`, with the one-hot `reference_kind`
#: and the classes that the label leaves `allowed`.
Segments = Mapping[str, Tensor]

#: No decision is made, or scored, before this.
SETTLE_S = 3.0
# Part of the cache key: raise it whenever preparation changes.
_PREPARATION = 1
_CLASSES = {
    **dict.fromkeys(SHOCKABLE_RHYTHMS, (SHOCKABLE,)),
    **dict.fromkeys(("sinus", "organised"), (ORGANISED,)),
    "asystole": (ASYSTOLE,),
    "non_shockable": (ORGANISED, ASYSTOLE),
}
# Size tells fine VF from asystole, so it may vary only a little.
_GAINS = (0.8, 1.25)
_WITHOUT_REFERENCE_SHARE = 0.25


@dataclass(frozen=True)
class SegmentSettings:
    """How labelled segments join the mixtures.

    Attributes:
        per_mixture: The segments in a batch, for each of its mixtures. 0 uses none.
        weight: Of their cross-entropy in the loss.
        most_in_val: How many are scored after each epoch. Calibration takes all.
    """

    per_mixture: float = 0.0
    weight: float = 10.0
    most_in_val: int = 1024

    def __post_init__(self) -> None:
        for name, least in (("per_mixture", 0), ("weight", 0), ("most_in_val", 2)):
            value = getattr(self, name)
            if not (isinstance(value, int | float) and least <= value < math.inf):
                raise InputError(f"data.segments.{name} is {value}; give {least} or more")


def prepare_segment_bank(spans: Iterable[Span]) -> EcgBank:
    """The spans' segments as a model takes them in. Each one's `aha_class` is its label."""
    if not (segments := cut_segments(spans)):
        return EcgBank([], np.empty(0))

    def fill(sink: BinaryIO) -> Iterator[Segment]:
        for span, recording in read_segments(segments):
            ecg = _taken_in(recording.ecg, recording.fs)
            references = {
                kind: append(sink, _taken_in(channel, recording.fs))
                for kind in REFERENCE_KINDS
                if np.isfinite(channel := recording.references.get(kind, np.empty(0))).any()
            }
            where = span.source.name, span.start_s, append(sink, ecg), len(ecg), references
            yield Segment(span.rhythm, span.patient, span.split, *where)

    return cached_bank(cache_folder() / f"segments{_PREPARATION}-{fingerprint(segments)}", fill)


class SegmentSampler:
    """Half of the draws are shockable. Of one rhythm, each patient is drawn as often.

    A rhythm weighs as the root of its number of patients: a rare one is heard, and yet its few
    patients are not learnt by heart.
    """

    def __init__(self, bank: EcgBank, duration_s: float, with_reference: bool) -> None:
        self._bank, self._with_reference = bank, with_reference
        self._length = min(round(duration_s * RATE_HZ), max(s.length for s in bank.segments))
        grouped: dict[str, dict[str, list[Segment]]] = {}
        for segment in bank.segments:
            by_patient = grouped.setdefault(segment.aha_class, {})
            by_patient.setdefault(segment.patient, []).append(segment)
        self._rhythms = [list(patients.values()) for patients in grouped.values()]
        weights = np.sqrt([len(patients) for patients in self._rhythms])
        kinds = np.array([rhythm in SHOCKABLE_RHYTHMS for rhythm in grouped], int)
        weights /= np.bincount(kinds, weights)[kinds]
        self._chances = weights / weights.sum()

    def draw(self, rng: Generator) -> dict[str, Tensor]:
        patients = self._rhythms[rng.choice(len(self._rhythms), p=self._chances)]
        own = patients[rng.integers(len(patients))]
        segment = own[rng.integers(len(own))]
        kind = None
        if self._with_reference and segment.references and rng.random() > _WITHOUT_REFERENCE_SHARE:
            kind = str(rng.choice(list(segment.references)))
        start = int(rng.integers(max(segment.length - self._length, 0) + 1))
        row = _row(self._bank, segment, start, self._length, kind)
        row["ecg"] *= float(rng.choice((-1, 1)) * log_uniform(rng, *_GAINS))
        return row


class WholeSegments(Dataset[dict[str, Tensor]]):
    """Each segment as it was recorded, with the reference that `advise` would give a model."""

    def __init__(self, bank: EcgBank) -> None:
        self._bank = bank
        self._length = max(segment.length for segment in bank.segments)

    def __len__(self) -> int:
        return len(self._bank.segments)

    def __getitem__(self, index: int) -> dict[str, Tensor]:
        segment = self._bank.segments[index]
        return _row(self._bank, segment, 0, self._length, next(iter(segment.references), None))


def evenly_thinned(bank: EcgBank, most: int) -> EcgBank:
    """Up to half of `most` shockable segments and as many others, spread over the bank."""
    kept = []
    for is_shockable in (True, False):
        own = [s for s in bank.segments if (s.aha_class in SHOCKABLE_RHYTHMS) == is_shockable]
        count = min(len(own), int(most) // 2)
        kept += [own[place * len(own) // count] for place in range(count)]
    return bank.with_segments(kept)


def has_rhythm_head(network: Network) -> bool:
    silence = torch.zeros(2, network.lag + 8 * network.hop)
    with torch.no_grad():
        return network(silence, silence, {}).rhythm_logits is not None


def run_segments(network: Network, batch: Segments) -> tuple[Tensor, Tensor] | None:
    """The logits, [batch, hops, 3], and which hops are scored; None without a rhythm head."""
    hop = network.hop
    ecg, reference = (batch[n][:, : batch[n].shape[1] // hop * hop] for n in ("ecg", "reference"))
    if not network.removes_baseline:
        ecg = ecg - ecg.mean(1, keepdim=True)
    state: State = {REFERENCE_KIND: batch["reference_kind"]} if network.uses_reference else {}
    logits = network(ecg, reference, state).rhythm_logits
    if logits is None:
        return None
    heard = hop * torch.arange(1, logits.shape[1] + 1, device=logits.device)
    settled = SETTLE_S * RATE_HZ + network.lag
    # However long the lag, the last hop is scored.
    is_late = (heard > settled) | (heard + hop > batch["length"][:, None].clamp_max(ecg.shape[1]))
    return logits.float(), is_late & (heard <= batch["length"][:, None])


def label_surprise(logits: Tensor, allowed: Tensor) -> Tensor:
    """The cross-entropy of a label that allows one class or several.

    >>> label_surprise(torch.zeros(3), torch.tensor([False, True, True])).neg().exp()
    tensor(0.6667)
    """
    return -logits.log_softmax(-1).masked_fill(~allowed, -math.inf).logsumexp(-1)


def segment_losses(logits: Tensor, scored: Tensor, batch: Segments) -> Tensor:
    """For each segment, the mean surprise of its scored hops."""
    surprise = label_surprise(logits, batch["allowed"][:, None])
    return (surprise * scored).sum(1) / scored.sum(1).clamp_min(1)


def _taken_in(channel: Floats, fs: float) -> Floats:
    intake = Intake(fs, RATE_HZ)
    return np.concatenate((intake.push(channel), intake.flush()))


def _row(
    bank: EcgBank, segment: Segment, start: int, length: int, kind: str | None
) -> dict[str, Tensor]:
    ecg = bank.signal(segment, start, length)
    reference = bank.reference(segment, kind, start, length) if kind else np.zeros_like(ecg)
    from_zero = [ecg - ecg[0], reference - reference[0]]
    both = np.pad(from_zero, ((0, 0), (0, length - len(ecg))), "edge")
    return {
        "ecg": torch.from_numpy(both[0]),
        "reference": torch.from_numpy(both[1]),
        "reference_kind": torch.tensor([float(kind == other) for other in REFERENCE_KINDS]),
        "length": torch.tensor(len(ecg)),
        "allowed": torch.tensor([i in _CLASSES[segment.aha_class] for i in range(3)]),
    }
