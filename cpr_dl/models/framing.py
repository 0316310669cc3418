"""Overlapping windows of a signal. ONNX has no `unfold`, so export is given another operator."""

import math
from typing import Any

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
    if not torch.onnx.is_in_onnx_export():
        return weights @ windows(signal, length, step)
    # The same sums as a convolution, which need not lay out the windows. Export has a batch of one.
    sums: Tensor = _Convolution.apply(signal.unsqueeze(1), weights.transpose(0, 1), step)
    return sums.reshape(1, -1, length)


class _Convolution(torch.autograd.Function):
    """`conv1d`, which torch refuses to export when the kernel's length varies. ONNX allows it."""

    @staticmethod
    def forward(context: Any, signal: Tensor, kernels: Tensor, dilation: int) -> Tensor:
        return torch.conv1d(signal, kernels, dilation=dilation)

    @staticmethod
    def symbolic(graph: Any, signal: Any, kernels: Any, dilation: int) -> Any:
        return graph.op("Conv", signal, kernels, dilations_i=[dilation])
