"""Overlapping windows of a signal. ONNX has no `unfold`, so export is given another operator."""

import math

import torch
from torch import Tensor
from torch.nn import functional


def windows(signal: Tensor, length: int, step: int) -> Tensor:
    """[..., samples] as [..., windows, length], with a window every `step` samples."""
    if not torch.onnx.is_in_onnx_export():
        return signal.unfold(-1, length, step)
    # In the largest blocks that fit, which onnxruntime gathers far faster than single samples.
    block = math.gcd(length, step)
    blocks: Tensor = signal.unflatten(-1, (-1, block))
    starts = torch.arange(0, blocks.shape[-2] - (length // block - 1), step // block)
    places = starts[:, None] + torch.arange(length // block)
    return blocks[..., places, :].flatten(-2)


def weighted_windows(
    weights: Tensor, signal: Tensor, length: int, step: int, group: int = 1
) -> Tensor:
    """Sums of the windows of [batch, samples] by [batch, sums, windows]: [batch, sums, length].

    The number of windows must be a multiple of `group`. The larger that is, the faster the graph.
    """
    if not torch.onnx.is_in_onnx_export():
        return weights @ windows(signal, length, step)
    # A convolution with `weights` for its kernel would not load in OpenVINO, and gathering every
    # window is slow. So each group shares one wider window, and the sums are then lined up.
    wide = length + group * step
    shared = windows(functional.pad(signal, (0, step)), wide, group * step)
    by_place = weights.unflatten(2, (-1, group)).transpose(2, 3).flatten(1, 2) @ shared
    in_a_row = functional.pad(by_place.unflatten(1, (-1, group)).flatten(2), (0, group * step))
    lined_up: Tensor = in_a_row.unflatten(2, (group, wide + step))
    return lined_up.sum(2)[..., :length]
