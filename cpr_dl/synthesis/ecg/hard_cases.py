"""The stretches of clean train ECG that a model gets wrong, so that training can draw them more."""

import json
import warnings
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

from cpr_dl.arrays import Bools, Floats
from cpr_dl.dsp import RATE_HZ
from cpr_dl.dsp.gaps import runs
from cpr_dl.errors import InputWarning
from cpr_dl.files import sha256, whole_output
from cpr_dl.recording import Recording
from cpr_dl.runtime import Model, load_model, separate
from cpr_dl.runtime.detection import detect
from cpr_dl.synthesis.ecg.bank import EcgBank, Segment, cache_folder

_BLOCK = round(4 * RATE_HZ)
# A model does harm long before it erases a heart, and is unsure long before it is wrong.
_MOST_REMOVED_POWER = 0.03
_LEAST_SURENESS = 0.7
_RIGHT_RHYTHM = {
    **dict.fromkeys(("coarse_vf", "rapid_vt"), "p_shockable"),
    **dict.fromkeys(("sinus", "other"), "p_organised"),
    "asystole": "p_asystole",
}


def hard_cases(bank: EcgBank, model: str) -> EcgBank:
    """The parts of `bank` from which `model` removes signal, or whose rhythm it doubts.

    For a detector, they are the parts in which it suspects compressions.
    The search takes minutes, so its result is cached.
    """
    loaded = load_model(model)
    listed = json.dumps([asdict(segment) for segment in bank.segments]).encode()
    cached = cache_folder() / f"hard-{sha256(listed + loaded.path.read_bytes())[:16]}.json"
    if not cached.is_file():
        # An odd amplitude was reported, with its file's name, when the bank was made.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            found = [asdict(part) for whole in bank.segments for part in _hard(bank, whole, loaded)]
        with whole_output(cached) as draft:
            draft.write_text(json.dumps(found))
    return bank.with_segments([Segment(**part) for part in json.loads(cached.read_text())])


def _hard(bank: EcgBank, segment: Segment, model: Model) -> Iterator[Segment]:
    blocks = max(segment.length // _BLOCK, 1)
    ecg = bank.signal(segment)
    if model.only_detects:
        return _with_surroundings(segment, _taken_for_compressions(ecg, blocks, model))
    result = separate(ecg, RATE_HZ, model=model)
    whole, removed = (
        np.array([np.mean(block**2) for block in np.array_split(x, blocks)])
        for x in (ecg, result.artifact)
    )
    is_hard = (removed > _MOST_REMOVED_POWER * whole) & (segment.aha_class != "asystole")
    if len(result.advice) and segment.aha_class in _RIGHT_RHYTHM:
        sureness = getattr(result.advice, _RIGHT_RHYTHM[segment.aha_class])
        ends_s = np.arange(1, blocks + 1) * segment.length / blocks / RATE_HZ
        is_hard |= np.interp(ends_s, result.advice.time_s, sureness) < _LEAST_SURENESS
    # In the first block the model is still cold, which says nothing of the signal.
    is_hard[0] &= blocks == 1
    return _with_surroundings(segment, is_hard)


def _taken_for_compressions(ecg: Floats, blocks: int, detector: Model) -> Bools:
    probability = detect(Recording(ecg, RATE_HZ), detector).probability
    return np.array([x.mean() > 1 - _LEAST_SURENESS for x in np.array_split(probability, blocks)])


def _with_surroundings(segment: Segment, is_hard: Bools) -> Iterator[Segment]:
    blocks = len(is_hard)
    # Two blocks before and one after, so that a window of training fits around each.
    around = np.convolve(is_hard, np.ones(4))[2 : 2 + blocks] > 0
    for start, stop in (runs(around) * segment.length // blocks).tolist():
        yield replace(
            segment,
            start_s=segment.start_s + start / RATE_HZ,
            offset=segment.offset + start,
            length=stop - start,
            references={kind: offset + start for kind, offset in segment.references.items()},
        )
