"""The settings of floating-point arithmetic that a run holds, and gives back when it ends."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch


@contextmanager
def arithmetic(tf32: bool) -> Iterator[None]:
    """Drop subnormal numbers, and say whether a GPU may round products to TF32.

    Decaying states underflow, and CPUs are many times slower on subnormal numbers. Left alone,
    cuDNN's LSTMs and convolutions use TF32, while matrix products do not.
    """
    matmul, cudnn = torch.backends.cuda.matmul, torch.backends.cudnn
    before = matmul.allow_tf32, cudnn.allow_tf32
    matmul.allow_tf32 = cudnn.allow_tf32 = tf32
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)
        matmul.allow_tf32, cudnn.allow_tf32 = before
