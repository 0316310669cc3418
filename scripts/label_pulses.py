"""Write data/challenge2015_pulses.csv: where a pulse shows that a heart beats in order.

    CPR_DL_DATA=... python scripts/label_pulses.py

No network is asked, so the labels favour none. docs/data.md gives the rule.
"""

import csv

import numpy as np
import wfdb
from scipy import ndimage, signal

from cpr_dl.arrays import Bools, Floats
from cpr_dl.datasets.folder import data_folder, table_rows
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.gaps import bridge_gaps, runs
from cpr_dl.files import bundled

RATE_HZ = 250
BLOCK_S = 10
LEAST_CORRELATION = 0.5
LEAST_REGULARITY = 0.7
LONGEST_LAG_S = 0.8
# A faster pulse could be a VT's, unless the record's alarm is for a plain tachycardia.
FASTEST_PER_MIN, FASTEST_TACHYCARDIA_PER_MIN = 140, 185
SMALLEST_LEAD_MV = 0.1
# A true alarm at 300 s was raised by what came just before it, which may go on after it.
ALARM_FROM_S = 280


def in_blocks(samples: Floats) -> Floats:
    size = BLOCK_S * RATE_HZ
    return samples[: len(samples) // size * size].reshape(-1, size)


def correlation(first: Floats, second: Floats) -> Floats:
    """For each block, Pearson's correlation at each lag, with lag zero in the middle."""
    first, second = (x - x.mean(1, keepdims=True) for x in (first, second))
    scale = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1) + 1e-12
    return signal.fftconvolve(first, second[:, ::-1], axes=1) / scale[:, None]


def smoothed(samples: Floats) -> Floats:
    return in_blocks(ndimage.gaussian_filter1d(samples, 0.04 * RATE_HZ))


def beating(pulse: Floats, leads: list[Floats], fastest_per_min: float) -> Bools:
    """The blocks in which the pulse follows a lead's complexes, or goes on at the same rate."""
    upstrokes = smoothed(np.gradient(band_limit(pulse, RATE_HZ, 0.5, 8)).clip(0))
    middle, reach = upstrokes.shape[1] - 1, round(LONGEST_LAG_S * RATE_HZ)
    complexes = [smoothed(np.abs(band_limit(lead, RATE_HZ, 4, 25))) for lead in leads]
    near = slice(middle - reach, middle + reach)
    in_time = np.max([correlation(upstrokes, x)[:, near].max(1) for x in complexes], 0)
    counts = [len(signal.find_peaks(x, prominence=0.35 * np.ptp(x))[0]) for x in upstrokes]
    rate_per_min = np.array(counts) * 60 / BLOCK_S
    sure = (in_time > LEAST_CORRELATION) & (rate_per_min >= 18) & (rate_per_min <= fastest_per_min)
    if sure.sum() < 3:
        return sure
    # Tremor or motion can bury the complexes in every lead, while the pulse does not change.
    one_beat_later = slice(middle + round(0.3 * RATE_HZ), middle + 2 * RATE_HZ)
    regular = correlation(upstrokes, upstrokes)[:, one_beat_later].max(1) > LEAST_REGULARITY
    usual = np.abs(rate_per_min / np.median(rate_per_min[sure]) - 1) < 0.15
    return sure | (regular & usual)


def label(name: str, marked: list[dict[str, str]]) -> list[tuple[str, int, int, int]]:
    record = wfdb.rdrecord(str(data_folder() / "challenge2015" / name))
    channels = [bridge_gaps(x) if np.isfinite(x).any() else x for x in record.p_signal.T]
    leads = [np.nan_to_num(x) for x in channels[:2]]
    fastest = FASTEST_TACHYCARDIA_PER_MIN if name.startswith("t") else FASTEST_PER_MIN
    start_s = BLOCK_S * np.arange(len(in_blocks(leads[0])))
    organised = np.zeros(len(start_s), bool)
    for channel, samples in zip(record.sig_name, channels, strict=True):
        if channel in ("PLETH", "ABP") and np.isfinite(samples).all():
            organised |= beating(samples, leads, fastest)
    if name[0] in "afv" and "True alarm" in record.comments:
        organised &= start_s < ALARM_FROM_S
    for row in marked:
        organised &= (start_s + BLOCK_S <= float(row["start_s"])) | (start_s >= float(row["end_s"]))
    rows = []
    for number, lead in enumerate(leads):
        halves = in_blocks(band_limit(lead, RATE_HZ, 1, 30)).reshape(len(start_s), 2, -1)
        visible = np.ptp(halves, axis=2).min(1) > SMALLEST_LEAD_MV
        rows += [(name, number, *edges) for edges in (BLOCK_S * runs(organised & visible)).tolist()]
    return rows


def main() -> None:
    marked = table_rows("challenge2015_spans.csv")
    records = [row for row in table_rows("splits.csv") if row["database"] == "challenge2015"]
    # Under compressions a pulse keeps time with the ECG too, so those patients are left out.
    compressed = {row["record"] for row in marked if row["compressions"] != "none"}
    left_out = {row["patient"] for row in records if row["record"] in compressed}
    with bundled("data", "challenge2015_pulses.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(("record", "lead", "start_s", "end_s"))
        for name in (row["record"] for row in records if row["patient"] not in left_out):
            table.writerows(label(name, [row for row in marked if row["record"] == name]))


if __name__ == "__main__":
    main()
