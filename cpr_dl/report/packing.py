"""Signals made small enough to live inside a page; `assets/case/data.js` unpacks them."""

import base64
import zlib
from typing import Any

import numpy as np

from cpr_dl.arrays import Floats

_MISSING = -32768
_LEVELS = 65000


def pack(signal: Floats, finest_step: float) -> dict[str, Any]:
    """Round to 16 bits, and deflate the differences with low and high bytes apart.

    The step is `finest_step`, or as much coarser as the signal's range needs.
    """
    present = np.isfinite(signal)
    low, high = (signal[present].min(), signal[present].max()) if present.any() else (0.0, 0.0)
    offset, step = float(low + high) / 2, max(finest_step, float(high - low) / _LEVELS) or 1.0
    counts = np.where(present, np.rint((signal - offset) / step), _MISSING).astype("<i2")
    # Differences wrap around, and so does their sum in the page. The shift keeps the high byte
    # of a small difference at zero, whatever its sign.
    differences = (np.diff(counts, prepend=np.int16(0)) + np.int16(128)).astype("<i2")
    planes = differences.view(np.uint8).reshape(-1, 2).T
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    data = deflate.compress(planes.tobytes()) + deflate.flush()
    return {"offset": offset, "step": step, "data": base64.b64encode(data).decode()}
