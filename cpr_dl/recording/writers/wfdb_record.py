"""WFDB: a header and a signal file in format 16, which has a value for a missing sample."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import wfdb

from cpr_dl.arrays import Floats
from cpr_dl.recording.marks import start_note
from cpr_dl.recording.recording import Recording
from cpr_dl.recording.writers.counts import FULL_SCALE, common_range_mv, to_counts

_MISSING = -32_768


def write(
    path: Path, recording: Recording, signals_mv: Mapping[str, Floats], notes: Sequence[str] = ()
) -> None:
    """Write the header at `path`, and the samples beside it."""
    range_mv = common_range_mv(signals_mv.values())
    count = len(signals_mv)
    counts = np.column_stack([to_counts(s, range_mv, _MISSING) for s in signals_mv.values()])
    wfdb.wrsamp(
        path.stem,
        fs=recording.fs,
        units=["mV"] * count,
        sig_name=list(signals_mv),
        d_signal=counts.astype(np.int64),
        fmt=["16"] * count,
        adc_gain=[FULL_SCALE / range_mv] * count,
        baseline=[0] * count,
        comments=[start_note(recording.start_s), *notes],
        write_dir=str(path.parent),
    )
