"""Overlapping windows of a signal. ONNX has no `unfold`, so export is given another operator."""

import math

import torch
from torch import Tensor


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


def weighted_windows(weights: Tensor, signal: Tensor, length: int, step: int) -> Tensor:
    """Sums of the windows of [batch, samples] by [batch, sums, windows]: [batch, sums, length]."""
    # Not a convolution with `weights` for its kernel, which OpenVINO cannot load.
    return weights @ windows(signal, length, step)
