"""EDF+, with no patient and no date. The format has no missing value, so notes mark the gaps."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import cast

import numpy as np
from edfio import Edf, EdfAnnotation, EdfSignal

from cpr_dl.arrays import Floats
from cpr_dl.dsp.gaps import runs
from cpr_dl.errors import InputError
from cpr_dl.recording import marks
from cpr_dl.recording.recording import Recording
from cpr_dl.recording.writers.counts import FULL_SCALE, common_range_mv, to_counts

_LONGEST_RECORD_S = 100
_LARGEST_RANGE_MV = 9_999_999


def write(
    path: Path, recording: Recording, signals_mv: Mapping[str, Floats], notes: Sequence[str] = ()
) -> None:
    """Write data records of a second, or of as many as hold a whole number of samples."""
    rate_hz = Fraction(recording.fs).limit_denominator(_LONGEST_RECORD_S)
    length = len(recording.ecg)
    padding = -length % rate_hz.numerator
    range_mv = common_range_mv(signals_mv.values())
    if range_mv > _LARGEST_RANGE_MV:
        raise InputError(f"{path.name}: EDF cannot hold {range_mv:.0e} mV; check the unit")
    signals = [
        EdfSignal(
            np.pad(to_counts(signal, range_mv, 0), (0, padding)) * range_mv / FULL_SCALE,
            cast(float, rate_hz),  # a fraction keeps the library's length checks exact
            label=name,
            physical_dimension="mV",
            physical_range=(-range_mv, range_mv),
            digital_range=(-FULL_SCALE, FULL_SCALE),
        )
        for name, signal in signals_mv.items()
    ]

    def over(first: int, stop: int, text: str) -> EdfAnnotation:
        onset_s, duration_s = (round(n / float(rate_hz), 6) for n in (first, stop - first))
        return EdfAnnotation(onset_s, duration_s, text)

    texts = [marks.start_note(recording.start_s), *notes]
    annotations = [EdfAnnotation(0.0, None, text) for text in texts]
    annotations += [over(first, stop, marks.GAP) for first, stop in runs(np.isnan(recording.ecg))]
    annotations += [over(length, length + padding, marks.PADDING)] if padding else []
    annotations += [
        EdfAnnotation(round(shock_s - recording.start_s, 6), None, marks.SHOCK)
        for shock_s in recording.shocks_s
    ]
    Edf(signals, data_record_duration=rate_hz.denominator, annotations=annotations).write(path)
