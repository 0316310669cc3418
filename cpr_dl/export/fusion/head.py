"""`RhythmHead`, with the waveforms that it reads."""

import torch
from torch import Tensor

from cpr_dl.export.fusion.encoder import Frame, sum_of_halves
from cpr_dl.export.fusion.graph import Value, Values, affine, join
from cpr_dl.export.fusion.recurrent import lstm
from cpr_dl.models.head import RhythmHead


def waveform_shapes(
    head: RhythmHead, frame: Frame, artifact: Value, lag: int, state: Values
) -> Value:
    """The convolutions over the separated signals."""
    hop = artifact.shape[1]
    aligned = torch.arange(frame.recent.shape[1])[-lag - hop : -lag]
    ecg = frame.recent_mv.pick(aligned) - artifact
    scaled = affine(lambda x, y: torch.cat((4 * x, 2 * y), 1), ecg, artifact) / frame.level
    samples = join(state["head_samples"], scaled, affine(lambda x: 3 * x, ecg).tanh())

    def channels(samples: Tensor) -> Tensor:
        old_and_new = samples.tensor_split([3 * head.history], 1)
        return torch.cat([part.unflatten(1, (3, -1)) for part in old_and_new], 2)

    state["head_samples"] = samples.pick(channels(torch.arange(samples.shape[1])[None])[..., hop:])
    first, _, second, _ = head.convolve
    shapes = affine(lambda x: first(channels(x)), samples).relu()
    return affine(lambda x: second(x.unflatten(1, (first.out_channels, -1))), shapes).relu()


def tally(
    head: RhythmHead, shapes: Value, hidden: Value, left: Value, frame: Frame, state: Values
) -> Value:
    """The output of the head's LSTM."""

    def read(shapes: Tensor, hidden: Tensor, log_left: Tensor, log_level: Tensor) -> Tensor:
        inputs: Tensor = head.read(torch.cat((shapes, hidden, 0.4 * log_left, 0.5 * log_level), 1))
        return inputs

    log_left = affine(lambda x: sum_of_halves(x) + 1e-3, left * left).log()
    inputs = affine(read, shapes, hidden, log_left, frame.log_level).relu()
    return lstm(head.recurrent, inputs, state)
