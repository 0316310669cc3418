"""The peak memory of `cpr-dl report` on 20 and on 200 made-up cases, which should be the same.

python scripts/benchmark_cohort.py [SECONDS_A_CASE]
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cpr_dl.synthesis.synthetic_case import synthetic_case


def peak_mb(folder, cases):
    """Of one process that does every case itself. Linux counts it in kilobytes."""
    table = folder / f"{cases}.csv"
    table.write_text("file,name\n" + "".join(f"case.csv,{n}\n" for n in range(cases)))
    arguments = ["report", "--cases", table, "-o", folder / str(cases), "--jobs", "1"]
    run = subprocess.Popen([sys.executable, "-m", "cpr_dl", *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit("the batch failed")
    return usage.ru_maxrss / 1024


def main():
    recording, _ = synthetic_case()
    signals = np.c_[recording.time_s, recording.ecg, recording.references["impedance"]]
    kept = signals[recording.between(0, float(sys.argv[1]) if sys.argv[1:] else 300)]
    with TemporaryDirectory() as folder:
        header = "time_s,ecg_mv,impedance"
        np.savetxt(Path(folder, "case.csv"), kept, "%.4f", ",", header=header, comments="")
        for cases in (20, 200):
            print(f"{cases} cases: {peak_mb(Path(folder), cases):.0f} MB", flush=True)


if __name__ == "__main__":
    main()
