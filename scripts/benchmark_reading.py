"""Time and memory for reading a long CSV, with seconds and with dates in its time column.

    python scripts/benchmark_reading.py --hours 24

The target for 24 h at 250 Hz is 20 s, and three times the file's size in memory. Shorter files
are held to the same share of that time. Each file is read in a fresh process, and its memory is
what reading adds to the process's peak once the libraries are loaded. Linux and macOS only.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from cpr_dl.recording import read

RATE_HZ = 250
MOST_SECONDS_A_DAY = 20.0
MOST_MEMORY_TIMES_SIZE = 3.0
_ROWS_AT_ONCE = 100_000


def samples_mv(rows: np.ndarray) -> np.ndarray:
    """A made-up signal that can be worked out again from the row numbers."""
    return np.round(0.6 * np.sin(rows / 7.3) + 0.2 * np.sin(rows / 2.1), 4)


def write_table(path: Path, row_count: int, clock: str) -> None:
    """Write the rows a piece at a time. Dates begin shortly before midnight."""
    with path.open("wb") as file:
        file.write(b"time,ecg_mv\n")
        for first in range(0, row_count, _ROWS_AT_ONCE):
            rows = np.arange(first, min(first + _ROWS_AT_ONCE, row_count))
            dates = np.datetime64("2024-01-31T23:30", "ms") + rows * (1000 // RATE_HZ)
            times = dates if clock == "dates" else rows / RATE_HZ
            table = pa.table({"time": times, "ecg": samples_mv(rows)})
            csv.write_csv(table, file, csv.WriteOptions(include_header=False))


def peak_bytes() -> int:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def measure(path: Path, small: Path, row_count: int) -> tuple[float, float, int, int]:
    """Seconds by the wall and of the CPU, then the peak of memory before and after."""
    read(small)  # loads the libraries
    before, wall_s, cpu_s = peak_bytes(), time.perf_counter(), time.process_time()
    recording = read(path)
    measured = time.perf_counter() - wall_s, time.process_time() - cpu_s, before, peak_bytes()
    checked = np.arange(0, row_count, 97)
    is_right = (recording.fs, len(recording.ecg)) == (RATE_HZ, row_count)
    if not (is_right and np.array_equal(recording.ecg[checked], samples_mv(checked))):
        raise SystemExit(f"{path.name} was misread")
    return measured


def main() -> None:
    """Print a line for each kind of clock, and exit with 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=24.0)
    hours = parser.parse_args().hours
    row_count = round(hours * 3600 * RATE_HZ)
    missed = False
    for clock in ("seconds", "dates"):
        with tempfile.TemporaryDirectory() as folder:
            path, small = Path(folder, f"{clock}.csv"), Path(folder, "small.csv")
            write_table(small, 1000, clock)
            write_table(path, row_count, clock)
            size = path.stat().st_size
            with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh:
                wall_s, cpu_s, before, after = fresh.submit(
                    measure, path, small, row_count
                ).result()
        times_size = (after - before) / size
        is_met = wall_s < MOST_SECONDS_A_DAY * hours / 24 and times_size <= MOST_MEMORY_TIMES_SIZE
        missed |= not is_met
        print(
            f"{hours:g} h with {clock}: {size / 1e6:.0f} MB read in {wall_s:.1f} s "
            f"({cpu_s:.1f} s of CPU) and {times_size:.2f} times its size, "
            f"{after / 1e6:.0f} MB in all; target {'met' if is_met else 'missed'}"
        )
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
