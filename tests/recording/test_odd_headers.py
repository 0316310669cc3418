"""WFDB and EDF as other writers make them."""

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from cpr_dl import InputError, InputWarning, read

pytestmark = pytest.mark.filterwarnings("error::cpr_dl.InputWarning")


@pytest.fixture
def counts(ecg_mv):
    """In microvolts, doubled so that they are whole."""
    return np.round(2000 * ecg_mv).astype("<i2").tobytes()


@pytest.mark.parametrize(
    "header",
    [
        "r 1 250 1500\nr.dat 16 2(0)/µV 16 0 0 0 0 II".encode(),
        "r 1 250 1500\r\nr.dat 16 2/µV 16 0 0 0 0 II\r\n".encode("latin-1"),
        "\ufeffr 1 250 1500 10:00:00 2019\nr.dat 16 2.0E3/mV 16 0 0 0 0 II",
        "r.dat 1 250 1500 17-Feb-2021 08:15:00\nr.dat 16+0 2E+06/V 16 0 0 0 0 II",
        "my record 1 2.5e2 1500 25:61:00 02/17/2021\nR.DAT 16 2000,0(0)/mV 16 0 0 0 0 II",
        "# made by hand\nr\t1\t250,0/1000(3)\nr.dat\t16\t2000\t16\tII",
        "r 1 250 0\nC:\\data\\r.dat 16 2000/mV",
    ],
)
def test_wfdb_headers(save, counts, ecg_mv, header):
    save("r.dat", counts)
    recording = read(save("r.hea", header))
    assert recording.fs == 250
    assert_allclose(recording.ecg, ecg_mv)


@pytest.mark.parametrize("name", ["R", "R.HEA", "R.DAT", ""])
def test_wfdb_names_in_capitals(save, tmp_path, counts, ecg_mv, name):
    save("R.DAT", counts)
    save("R.HEA", "r 1 250 1500\nr.dat 16 2000/mV 16 0 0 0 0 II")
    assert_allclose(read(tmp_path / name).ecg, ecg_mv)


@pytest.mark.parametrize("format", ["16", "24", "32", "80", "212"])
def test_wfdb_samples_are_those_that_the_library_reads(tmp_path, ecg_mv, format):
    signals = np.column_stack([np.where(np.arange(1500) == 9, np.nan, ecg_mv), 80 + ecg_mv])
    wfdb.wrsamp(
        "r", 250, ["mV", "mmHg"], ["II", "ABP"], signals, fmt=[format] * 2, write_dir=tmp_path
    )
    recording, expected = read(tmp_path / "r"), wfdb.rdrecord(tmp_path / "r").p_signal
    assert_array_equal(np.column_stack([recording.ecg, recording.references["pressure"]]), expected)


def test_wfdb_segments_in_different_units(save, counts, ecg_mv):
    save("s.dat", counts)
    for name, gain in (("a", "2000/mV"), ("b", "2/uV"), ("c", "1/mmHg")):
        save(f"{name}.hea", f"{name} 1 250 1500\ns.dat 16 {gain} 16 0 0 0 0 II")
    with pytest.warns(InputWarning, match="another unit or rate in some segments"):
        recording = read(save("r.hea", "r/3 1 250 4500\na 1500\nb 1500\nc 1500"))
    assert_allclose(recording.ecg, [*ecg_mv, *ecg_mv, *[np.nan] * 1500])


def test_a_wfdb_gain_of_zero_means_uncalibrated(save, counts, ecg_mv):
    save("r.dat", counts)
    header = save("r.hea", "r 1 250 1500\nr.dat 16 0 16 0 0 0 0 II")
    with pytest.warns(InputWarning, match="'II' is uncalibrated, and a count is taken to be 5 uV"):
        assert_allclose(read(header).ecg, 10 * ecg_mv)
    assert_allclose(read(header, units="0.5uV").ecg, ecg_mv)


def test_wfdb_annotations(save, tmp_path, counts):
    save("r.dat", counts)
    header = save("r.hea", "r 1 250 1500\nr.dat 16 2000/mV 16 0 0 0 0 II")
    notes = [
        (0, '"', "## written by someone"),
        (25, "+", "(N\0"),
        (100, "N", ""),
        (250, "[", ""),
        (300, '"', "Shock advised"),
        (2500, '"', "Shock 1, 150 J"),
        (2750, "]", ""),
    ]
    ticks, symbols, texts = map(list, zip(*notes, strict=True))
    wfdb.wrann("r", "atr", np.array(ticks), symbols, aux_note=texts, fs=500, write_dir=tmp_path)
    recording = read(header)
    assert recording.rhythms == ((0.05, "N"), (0.5, "VF"), (5.5, ""))
    assert_array_equal(recording.shocks_s, [5])
    save("r.atr", (tmp_path / "r.atr").read_bytes()[:-5])
    with pytest.warns(InputWarning, match=r"\.atr is damaged"):
        assert len(read(header).ecg) == 1500


def test_real_annotations_are_those_that_the_library_reads(data_dir):
    theirs = wfdb.rdann(str(data_dir / "vfdb/418"), "atr")
    labels = [note.strip("(\0") for note in theirs.aux_note]
    assert read(data_dir / "vfdb/418").rhythms == tuple(
        zip(theirs.sample / 250, labels, strict=True)
    )


@pytest.fixture(scope="module")
def edf_bytes(ecg_mv):
    signal = edfio.EdfSignal(
        ecg_mv, 250, label="ECG", physical_dimension="mV", physical_range=(-2.5, 2.5)
    )
    notes = [edfio.EdfAnnotation(1.5, None, "10 ug"), edfio.EdfAnnotation(2.5, None, "Schock 200J")]
    return edfio.Edf([signal], annotations=notes).to_bytes()


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.replace(b"10 ug", b"10 \xb5g"),
        lambda data: data.replace(b"+1.5\x14", b"oops\x14"),
        lambda data: data.replace(b"2.5 ", b"2,5 "),
        lambda data: data[:768].replace(b"  ", b"\0\0") + data[768:],
        lambda data: data[:168] + b"31.02.xx24:61:00" + data[184:],
        lambda data: data[:236] + b"-1      " + data[244:],
        lambda data: data + bytes(2048),
        lambda data: data + b"\r\n",
    ],
)
def test_edf_files(save, edf_bytes, ecg_mv, change):
    recording = read(save("a.edf", change(edf_bytes)))
    assert_allclose(recording.ecg, ecg_mv, atol=1e-4)
    assert_array_equal(recording.shocks_s, [2.5])


@pytest.mark.parametrize("name", ["a.rec", "a.dat", "a"])
def test_an_edf_is_known_by_its_content(save, edf_bytes, name):
    assert len(read(save(name, edf_bytes)).ecg) == 1500


def test_what_follows_an_edf_s_last_record(save, edf_bytes):
    with pytest.warns(InputWarning, match="look like no signal"):
        assert (
            len(read(save("a.edf", edf_bytes + np.random.default_rng(0).bytes(2000))).ecg) == 1500
        )
    with pytest.warns(InputWarning, match="counts 4 data records, but all 6 are read"):
        assert len(read(save("a.edf", edf_bytes[:236] + b"4" + edf_bytes[237:])).ecg) == 1500


def test_a_continuous_edf_may_have_a_break(save, edf_bytes, ecg_mv):
    recording = read(save("a.edf", edf_bytes.replace(b"+5\x14\x14", b"+8\x14\x14")))
    assert_allclose(recording.ecg, np.insert(ecg_mv, 1250, [np.nan] * 750), atol=1e-4)


def test_a_break_of_days_between_records_is_named(save, edf_bytes):
    broken = edf_bytes.replace(b"EDF+C", b"EDF+D")
    at = broken.rindex(b"+5\x14\x14")
    with pytest.raises(InputError, match=r"gaps add up to 2\.78 h.* is 5\.0 s into"):
        read(save("a.edf", broken[:at] + b"+9999\x14\x14" + broken[at + 7 :]))


def test_records_that_overlap_are_warned_of(save, edf_bytes):
    overlapping = edf_bytes.replace(b"EDF+C", b"EDF+D").replace(b"+5\x14\x14", b"+2\x14\x14")
    with pytest.warns(InputWarning, match=r"overlap in time, first at 2\.0 s.* 1\.00 s"):
        read(save("a.edf", overlapping))


def test_a_corpuls_ecg_has_a_scale_in_doubt(tmp_path, ecg_mv):
    signal = edfio.BdfSignal(100 * ecg_mv, 250, label="LT-ECG", physical_dimension="uV")
    edfio.Bdf([signal]).write(tmp_path / "a.bdf")
    with pytest.warns(InputWarning, match="Corpuls exports were never checked"):
        assert_allclose(read(tmp_path / "a.bdf", units="10uV").ecg, ecg_mv, atol=1e-5)


def test_a_wfdb_segment_at_another_rate_is_refused(save, counts):
    save("s.dat", counts)
    save("s.hea", "s 1 500 1500\ns.dat 16 2000/mV 16 0 0 0 0 II")
    with pytest.raises(InputError, match="segment 's' has another rate"):
        read(save("r.hea", "r/1 1 250 1500\ns 1500"))
