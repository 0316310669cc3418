import bz2
import gzip
import io
import os
import struct
import tarfile
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from cpr_dl import InputError, Recording, read
from cpr_dl.recording import limits, write

NAMES = [
    *("a.csv", "a.csv.gz", "a.json", "a.json.bz2", "a.xml", "a.zip", "a.tar", "a.hea", "a.dat"),
    *("a.edf", "a.mat", "packed.mat", "a.npy", "a.npz", "a.xlsx", "dated.txt"),
    *("a.zol", "a.vit", "a.h5", "a.atr", "chart.txt", "biopac.txt", "structs.mat"),
]
# Longer runs: CPR_DL_GARBLE_TRIALS=2000 pytest tests/recording/test_bad_files.py
TRIALS = int(os.environ.get("CPR_DL_GARBLE_TRIALS", 60))


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def tarred(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


@pytest.fixture(scope="module")
def good_files(tmp_path_factory, ecg_mv, zoll_json, lifepak_files, zoll_xml, vital_file):
    folder, ecg = tmp_path_factory.mktemp("good"), ecg_mv[:40]
    for name in ("a.csv", "a.csv.gz", "a.hea", "a.edf"):
        write(folder / name, Recording(ecg, 250), {"depth": ecg})
    variables = {"ecg": ecg, "fs": 250, "units": "mV"}
    savemat(folder / "a.mat", {"case": variables, "notes": np.array(["a", 1], object)})
    savemat(folder / "packed.mat", variables, do_compression=True)
    structs = np.array(
        [(ecg, "II", 250, "mV")] * 2, [(name, object) for name in ["x", "label", "fs", "unit"]]
    )
    structs[1]["label"] = "Depth"
    savemat(folder / "structs.mat", {"channels": structs})
    with h5py.File(folder / "a.h5", "w") as file:
        file.update({"case/ecg_mv": ecg, "fs": 250})
    rows = "".join(f"{i / 250}\t{value}\n" for i, value in enumerate(ecg))
    np.savez(folder / "a.npz", **variables)
    np.save(folder / "a.npy", np.rec.fromarrays([np.arange(40) / 250, ecg], names="t,ecg_mv"))
    book = openpyxl.Workbook()
    for row in [("time", "ecg_mv"), *zip(np.arange(40) / 250, ecg, strict=True)]:
        book.active.append(row)
    book.save(folder / "a.xlsx")
    dated = [f"31.01.2024 10:00:00,{4 * i:03};{i % 3},5" for i in range(20)]
    return {path.name: path.read_bytes() for path in folder.iterdir()} | {
        "a.json": zoll_json().encode(),
        "a.json.bz2": bz2.compress(zoll_json().encode()),
        "a.xml": lifepak_files()["case_Continuous_Waveform.xml"],
        "a.zol": b"\2\0\0\0{}" + zoll_xml,
        "a.vit": gzip.decompress(vital_file),
        "a.atr": struct.pack("<HH4sHH", 28 << 10 | 5, 63 << 10 | 3, b"(VF", 33 << 10 | 9, 0),
        "chart.txt": f"Interval=\t4 ms\nChannelTitle=\tII\nRange=\t2 mV\n{rows}".encode(),
        "biopac.txt": f"4 msec/sample\n1 channels\nII\nmV\nsec\tCH1\n\t40\n{rows}".encode(),
        "a.zip": zipped(lifepak_files()),
        "a.tar": tarred(lifepak_files()),
        "dated.txt": "\n".join(["Export", "Zeit;EKG", "s;mV", *dated]).encode(),
    }


def garbled(content, rng):
    data = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at = int(len(data) * rng.random() ** 2)  # most often in the header
        pieces = [rng.bytes(1), b"\0", b"\xff" * 4, b"9" * 9, b"e308", b"-", b"\n", b'"', b"", b"0"]
        piece = pieces[rng.integers(len(pieces))]
        data[at : at + rng.choice([len(piece), len(piece), 0, 7])] = piece
    return bytes(data[: rng.integers(len(data) + 1)] if rng.random() < 0.2 else data)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::cpr_dl.InputWarning")
def test_a_garbled_file_gives_a_recording_or_one_line(save, good_files, name):
    if name in ("a.hea", "a.dat", "a.atr"):
        for part in ("a.hea", "a.dat"):
            save(part, good_files[part])
    assert np.isfinite(read(save(name, good_files[name])).ecg).any()
    for seed in range(TRIALS):
        path = save(name, garbled(good_files[name], np.random.default_rng(seed)))
        try:
            recording = read(path)
        except InputError as error:
            assert str(error).startswith(f"{path}: "), seed
            assert "\n" not in str(error), seed
            assert "memory" not in str(error), seed
            assert "Mustermann" not in str(error), seed
        else:
            assert 100 <= recording.fs <= 2000, seed
            assert not np.isinf(recording.ecg).any(), seed
            assert all(len(r) == len(recording.ecg) for r in recording.references.values()), seed


@pytest.mark.parametrize(
    "name", [n for n in NAMES if not n.endswith((".csv", ".txt", ".dat", ".atr"))]
)
@pytest.mark.parametrize("share", [0, 0.3, 0.6])
def test_an_empty_or_cut_file_is_refused(save, good_files, name, share):
    content = good_files[name].rstrip(b"\0")
    with pytest.raises(InputError, match=r"is empty|cut off|needs the file" if share else "empty"):
        read(save(name, content[: int(share * len(content))]))


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::cpr_dl.InputWarning")
def test_absurd_times_give_a_recording_or_an_input_error(tmp_path):
    rng = np.random.default_rng(0)
    times = [-1e308, -1, 0, 5e-324, 1e-200, 1e-9, 0.004, 0.008, 0.012, 1, 2, 1e308, np.inf, np.nan]
    refused = 0
    for _ in range(5 * TRIALS):
        time = np.sort(rng.choice(times, rng.integers(2, 7)))
        np.savez(tmp_path / "a.npz", **{rng.choice(["t", "t_s"]): time}, ecg_mv=np.ones(len(time)))
        try:
            assert 100 <= read(tmp_path / "a.npz").fs <= 2000
        except InputError:
            refused += 1
    assert 0 < refused < 5 * TRIALS


def packed_matlab(unpacked):
    body = zlib.compress(unpacked)
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(body)) + body


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("a.csv.gz", gzip.compress),
        ("a.csv.bz2", bz2.compress),
        ("a.zip", lambda content: zipped({"a.csv": content})),
        ("a.xlsx", lambda content: zipped({"xl/workbook.xml": content})),
        ("a.mat", packed_matlab),
    ],
)
def test_unpacking_stops_at_the_limit(save, monkeypatch, name, pack):
    monkeypatch.setattr(limits, "ANY_EXPANSION_BYTES", 2**16)
    with pytest.raises(InputError, match="500 times its size"):
        read(save(name, pack(b"0" * 2**21)))


def test_a_huge_file_is_refused_unread(save):
    path = save("a.csv", "")
    os.truncate(path, limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", '{"ZOLL":' + "[" * 100_000, "nested deeper"),
        ("a.xml", "<a>" * 100_000, "nested deeper"),
        ("a.xml", '<!DOCTYPE a [<!ENTITY b "c">]><ECGRecord>&b;</ECGRecord>', "entities"),
        ("a.hea", "a 1 250 99999999999\na.hea 16", "samples in a channel"),
        ("a.hea", "a 100000 250 40\na.dat 16", "columns"),
        ("a.hea", "a 1 250 5000\na.hea 16", "cut off"),
        ("a.hea", "a/1 1 250 40\na 40", "damaged"),
        (
            "a.csv",
            "".join(f"{t}{',1' * 900}\n" for t in (*np.arange(20) / 250, 900)),
            "gaps add up",
        ),
        ("a.csv", ("1," * 2000 + "\n") * 20, "columns"),
        ("a.csv", ("1," * 40_000 + "\n") * 20, "line too long"),
        ("a.csv", "time,ecg\n", "no rows of numbers"),
        ("a.json", '{"ecg": [1, 2]}', "no ZOLL export"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no format that can be read"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_recording_is_refused(save, name, content, message):
    with pytest.raises(InputError, match=message):
        read(save(name, content))


def test_a_stray_stamp_is_refused_before_memory_is_taken(save, zoll_json):
    with pytest.raises(InputError, match="gaps add up to"):
        read(save("a.json", zoll_json([0, 10**15])))


def test_pickled_arrays_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"ecg": 1}]))
    with pytest.raises(InputError, match="pickled"):
        read(tmp_path / "a.npy", 250, "mV")


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_no_archive_member_is_written_to_disk(save, tmp_path, monkeypatch, good_files, pack):
    path = save("in/a.bin", pack({"../escaped.csv": good_files["a.csv"]}))
    monkeypatch.chdir(path.parent)
    assert len(read(path).ecg) == 40
    assert set(tmp_path.rglob("*")) == {path, path.parent}


def test_a_missing_file_and_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="holds no recording"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"ISHNE1.0" + bytes(600), "ISHNE Holter"),
        (b'<?xml version="1.0"?>\n<!DOCTYPE RestingECG SYSTEM "r.dtd">\n<RestingECG/>', "GE MUSE"),
        ("<RestingECG><Waveform/></RestingECG>".encode("utf-16"), "GE MUSE"),
        ('<restingecgdata xmlns="x"/>'.encode("utf-16"), "Philips"),
        (b"<hl7:AnnotatedECG/>", "HL7 aECG"),
        (bytes(128) + b"DICM", "DICOM"),
        (bytes(16) + b"SCPECG", "SCP-ECG"),
        (b"ARROW1\0\0", "Feather"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_format_is_named_by_its_content(save, content, named):
    with pytest.raises(InputError, match=named):
        read(save("a.ecg", content))
