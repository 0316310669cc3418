"""Turns a batch of draws into mixtures, on whatever device the batch is on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import torch
from torch import Tensor
from torchaudio.functional import lfilter
from torchaudio.transforms import Resample

from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.sampler import ORGANISED, SPEED_STEPS

#: The draws that stay on the host. They steer the work, and reading a GPU's values waits for it.
ON_THE_HOST = ("ecg_speed", "artifact_speed", "filtered")
_FAINTEST_SHARE = 0.25
# More than the tips of the complexes.
_HARMFULLY_CLIPPED_SHARE = 0.15


@dataclass
class Mixtures:
    """Tensors of [batch, samples]. `mixture - ecg` is the artifact wherever `present`.

    `reference_kind` is [batch, kinds]: one-hot, or zeros where the kind is not known.
    `faults` is [batch, samples, 2]: whether interference drowns the ECG, and whether it is clipped.
    `segments` are the labelled segments that share the batch, with shapes of their own.
    """

    mixture: Tensor
    ecg: Tensor
    reference: Tensor
    rhythm: Tensor
    active: Tensor
    present: Tensor
    reference_kind: Tensor | None = None
    faults: Tensor | None = None
    segments: Mapping[str, Tensor] | None = None


@torch.no_grad()
def mix(draws: Mapping[str, Tensor]) -> Mixtures:
    """Change speeds, colour, band-limit, scale, add, and then clip and cut gaps."""
    active, present = draws["active"], draws["present"]
    length = active.shape[1]
    patient = torch.stack((draws["ecg"], draws["at_rest"]), 1)
    ecg, at_rest = _at_speed(patient, draws["ecg_speed"], length).unbind(1)
    recorded = torch.stack((draws["artifact"], draws["reference"]), 1)
    artifact, reference = _at_speed(recorded, draws["artifact_speed"], length).unbind(1)

    size_mv = _rms(ecg)
    sources = torch.cat((ecg + size_mv * draws["noise"], artifact))
    sources = _peak(sources, *draws["colour"].transpose(0, 1).flatten(0, 1).unbind(1))
    ecg, artifact = _device_band(sources, *draws["band_hz"].repeat(2, 1).unbind(1)).chunk(2)
    # The size was drawn to suit the label, so colouring must not change it.
    ecg = ecg * size_mv / _rms(ecg)

    against_mv = torch.maximum(size_mv, draws["least_ecg_rms_mv"][:, None])
    artifact_mv = against_mv * 10 ** (-draws["snr_db"][:, None] / 20)
    # A size in millivolts stands apart from the heart's, unless it would be too faint to notice.
    sized_mv = torch.maximum(draws["artifact_mv"][:, None], _FAINTEST_SHARE * size_mv)
    artifact_mv = torch.where(draws["artifact_mv"][:, None] > 0, sized_mv, artifact_mv)
    active_share = active.float().mean(1, keepdim=True)
    ecg = ecg + size_mv * draws["wander"] + draws["interference_mv"]
    mixture = ecg + artifact * artifact_mv * active_share.sqrt() / _rms(artifact)

    limit = mixture.abs().amax(1, keepdim=True) * draws["clip_share"][:, None]
    clipped = mixture.clamp(-limit, limit)
    is_clipped = (clipped != mixture).float().mean(1, keepdim=True) > _HARMFULLY_CLIPPED_SHARE
    ecg = torch.where(active, ecg, ecg + clipped - mixture)
    as_heart = draws["undecidable"][:, None]
    ecg, active = torch.where(as_heart, clipped, ecg), active & ~as_heart
    rhythm = draws["rhythm"].masked_fill(as_heart, ORGANISED)
    reference = _held(reference + at_rest, draws["reference_live"])
    kinds = torch.arange(len(REFERENCE_KINDS), device=active.device)
    kind = (draws["reference_kind"][:, None] == kinds) & draws["kind_known"][:, None]
    return Mixtures(
        _held(clipped, present),
        ecg,
        reference - reference[:, :1],
        rhythm,
        active,
        present,
        kind.float(),
        torch.stack((draws["drowned"], is_clipped.expand_as(active)), -1),
    )


def _held(signals: Tensor, present: Tensor) -> Tensor:
    """As in the runtime: the last value through a gap, and the first one before it comes."""
    first = present.float().argmax(1, keepdim=True)
    index = torch.arange(present.shape[1], device=present.device)
    return signals.gather(1, torch.maximum((index * present).cummax(1).values, first))


def _rms(signals: Tensor) -> Tensor:
    return signals.square().mean(1, keepdim=True).sqrt().clamp_min(1e-9)


@cache
def _resampler(speed: int, device: torch.device) -> torch.nn.Module:
    module: torch.nn.Module = Resample(speed, SPEED_STEPS).to(device)
    return module


def _at_speed(signals: Tensor, speeds: Tensor, length: int) -> Tensor:
    rows, wanted = list(signals.unbind()), speeds.tolist()
    for speed in set(wanted) - {SPEED_STEPS}:
        places = [place for place, own in enumerate(wanted) if own == speed]
        played = _resampler(speed, signals.device)(torch.stack([rows[place] for place in places]))
        for place, row in zip(places, played, strict=True):
            rows[place] = row
    return torch.stack([row[..., :length] for row in rows])


def _biquad(signals: Tensor, numerator: list[Tensor], denominator: list[Tensor]) -> Tensor:
    # Unclamped: torchaudio would otherwise clip at 1 mV.
    filtered: Tensor = lfilter(
        signals, torch.stack(denominator, 1), torch.stack(numerator, 1), clamp=False
    )
    return filtered


def _peak(signals: Tensor, centre_hz: Tensor, gain_db: Tensor) -> Tensor:
    angle, gain = 2 * math.pi * centre_hz / RATE_HZ, 10 ** (gain_db / 40)
    width, middle = 0.8 * angle.sin(), -2 * angle.cos()
    return _biquad(
        signals,
        [1 + width * gain, middle, 1 - width * gain],
        [1 + width / gain, middle, 1 - width / gain],
    )


def _device_band(signals: Tensor, low_hz: Tensor, high_hz: Tensor) -> Tensor:
    """A causal first-order high-pass and second-order low-pass, on rows where `high_hz` is set."""
    warped = torch.tan(math.pi * low_hz / RATE_HZ)
    one = torch.ones_like(warped)
    limited = _biquad(signals, [one, -one], [warped + 1, warped - 1])
    angle = 2 * math.pi * high_hz / RATE_HZ
    width, side = angle.sin() / math.sqrt(2), (1 - angle.cos()) / 2
    limited = _biquad(limited, [side, 2 * side, side], [1 + width, -2 * angle.cos(), 1 - width])
    return torch.where(high_hz[:, None] > 0, limited, signals)
