"""Complex arithmetic on spectra of [..., 2, bands]: the real parts, then the imaginary parts.

ONNX has no complex numbers, and a step costs mostly what its operators cost to call. So each sum,
swap and change of sign between spectra is done at once, by a small constant matrix on the left.
"""

from functools import cache

import numpy as np
import torch
from torch import Tensor

from cpr_dl.arrays import Floats

#: Keeps the logarithm of a silent band finite.
LEAST_POWER = 1e-4
#: With `_SIZE_OFFSET`, spreads the logarithm of a band's power over about -1 to 1.
LOG_POWER_GAIN = 0.4
_SIZE_OFFSET = 0.5
# A band counts as strong once its power passes this share of the mean.
_WEAK_SHARE = 0.1

# These act on a (real, imaginary) pair.
_SAME, _CONJUGATE = np.eye(2), np.diag([1.0, -1.0])
_SWAP, _TIMES_MINUS_I = np.array([[0.0, 1.0], [1.0, 0.0]]), np.array([[0.0, 1.0], [-1.0, 0.0]])


def band_power(spectra: Tensor) -> Tensor:
    """From [..., 2 * bands] to [..., bands]."""
    real_squared, imaginary_squared = spectra.square().chunk(2, -1)
    return real_squared + imaginary_squared


def phases(spectra: Tensor, bands: int, floor: float) -> Tensor:
    """[batch, steps, 2 * bands] with each strong band brought to unit size."""
    power = band_power(spectra)
    padded = power + _WEAK_SHARE * power.mean(-1, keepdim=True) + floor**2
    return spectra / torch.cat((padded, padded), -1).sqrt()


def describe(sources: Tensor, present: Tensor) -> Tensor:
    """Each source's size, and its coherence with `present`.

    Args:
        sources: [time, batch, sources, 2, bands].
        present: [time, batch, 1, 2, bands].

    Returns:
        [time, batch, 3 * sources, bands]: the log powers, then the real parts and the imaginary
        parts of `2 s conj(p) / (|s|^2 + |p|^2)`, for each source s and the present p.

    Example:
        >>> one, i = torch.eye(2).reshape(2, 1, 1, 1, 2, 1)
        >>> describe(i, present=one).flatten().round(decimals=2).abs()
        tensor([0.5000, 0.0000, 1.0000])
    """
    count = int(sources.shape[2])
    blends, terms, floors = _beside(sources, _coherence_matrices(count))
    blended = blends @ torch.cat((present, sources), 2).flatten(2, 3)
    power, cross, total = (terms @ blended.square() + floors).split(
        [count, 2 * count, 2 * count], 2
    )
    return torch.cat((LOG_POWER_GAIN * power.log() + _SIZE_OFFSET, cross / total), 2)


@cache
def _coherence_matrices(count: int) -> tuple[Floats, Floats, Floats]:
    """Products come from squares, as 2 Re(s conj(p)) = |s + p|^2 - |s|^2 - |p|^2.

    `blends` makes p, each s, each s + p, and each -i s + p. From the squares of those, `terms`
    makes each |s|^2, the two parts of each product, and for each part |s|^2 + |p|^2.
    """
    present, sources = np.split(np.eye(1 + count), [1])
    p, s = np.kron(present, _SAME), np.kron(sources, _SAME)
    turned, each_p = np.kron(sources, _TIMES_MINUS_I), np.tile(p, (count, 1))
    blends = np.vstack((p, s, s + each_p, turned + each_p))

    powers = np.eye(1 + 3 * count).repeat(2, 1)
    of_present, of_sources, of_sums = np.split(powers, [1, 1 + count])
    total = np.tile(of_sources + of_present, (2, 1))
    terms = np.vstack((of_sources, of_sums - total, total))
    floors = np.repeat([LEAST_POWER, 0, LEAST_POWER], [count, 2 * count, 2 * count])
    return blends, terms, floors[:, None]


def masked_sum(masks: Tensor, sources: Tensor) -> Tensor:
    """Multiply each source by a complex mask, and add them up.

    Args:
        masks: [..., 2 * sources, bands], a real and an imaginary row for each source.
        sources: Likewise.

    Returns:
        [..., 2 * bands].

    Example:
        >>> masked_sum(torch.tensor([[1.0], [2.0]]), torch.tensor([[3.0], [4.0]]))  # (1+2i)(3+4i)
        tensor([-5., 10.])
    """
    partners, totals = _beside(sources, _product_matrices(int(masks.shape[-2]) // 2))
    return (totals @ (torch.cat((masks, masks), -2) * (partners @ sources))).flatten(-2)


@cache
def _product_matrices(count: int) -> tuple[Floats, Floats]:
    """(a + bi)(c + di) is the dot product of (a, b) with (c, -d), plus i times that with (d, c)."""
    partners = np.vstack([np.kron(np.eye(count), x) for x in (_CONJUGATE, _SWAP)])
    return partners, np.eye(2).repeat(2 * count, 1)


def _beside(tensor: Tensor, matrices: tuple[Floats, ...]) -> list[Tensor]:
    """The matrices on the device of `tensor`, and of its type."""
    return [torch.from_numpy(matrix.astype(np.float32)).to(tensor) for matrix in matrices]
