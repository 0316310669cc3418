"""Small files as real tools save them, in the folder `inputs` beside the real recordings."""

import csv
import shlex
import warnings

import numpy as np
import pytest

from cpr_dl import InputError, read

# What must be said of each file that cannot be read as it stands.
CAUSES = {
    "labchart-blocks-a.txt": "holds 2 recordings",
    "mat-structs-a.mat": "holds 2 recordings",
    "mat-refrate-a.mat": "'depth' has 500 samples, the ECG 1,000",
    "notrate-b.mat": "states no sampling rate",
    "rate-clash.csv": "250 Hz, but its times give 500 Hz",
    "code-gap-a.csv": "-9999",
    "short-lead-a.csv": "'Pads' has a signal for 1 s only",
    "stacked-a.csv": "holds 2 recordings",
    "pandas-notlead-a.h5": "no ECG among 'PLETH'",
    "filter-a.h5": "filter Blosc, which is not installed",
    "foreign-a.ecg": "ISHNE",
    "vitaldate-a.vital": "overlap in time, first at 2.0 s",
}


def test_every_row_of_the_expected_answers_holds(data_dir, subtests):
    folder = data_dir.parent / "inputs"
    if not folder.is_dir():
        pytest.skip("needs the sample files")
    with (folder / "expected.csv").open() as table:
        for row in csv.DictReader(table):
            with subtests.test(row["file"]):
                check(folder / row["file"], row)


def check(path, row):
    words = shlex.split(row["args"])
    options = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    options["fs"] = float(options["fs"]) if "fs" in options else None
    try:
        with warnings.catch_warnings(action="ignore"):
            recording = read(path, **options)
    except InputError as refusal:
        assert "refuse" in row["behaviour"]
        assert CAUSES[path.name] in str(refusal)
        return
    if not row["fs_hz"]:
        assert "warn" in row["behaviour"]
        assert CAUSES[path.name] in " ".join(recording.warnings)
        return
    assert (recording.fs, len(recording.ecg)) == (float(row["fs_hz"]), int(row["samples"]))
    expected = [float(row["first_mv"]), float(row["std_mv"])]
    measured = [recording.ecg[0], np.nanstd(recording.ecg)]
    assert measured == pytest.approx(expected, abs=2e-4, nan_ok=True)
    if row["reference"]:
        samples = recording.references[row["reference"]]
        assert np.isnan(samples).sum() <= 4
        spectrum = np.abs(np.fft.rfft(np.nan_to_num(samples - np.nanmean(samples)), 2**15))
        assert spectrum.argmax() * recording.fs / 2**15 == pytest.approx(1.8, abs=0.05)
