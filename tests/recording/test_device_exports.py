import gzip
import io
import json
import tarfile
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cpr_dl import InputError, InputWarning, read
from cpr_dl.dsp.gaps import runs


def gaps_s(recording):
    return recording.start_s + runs(np.isnan(recording.ecg)) / recording.fs


def test_zoll_frames_join_despite_jitter(save, zoll_json, ecg_mv):
    recording = read(save("case.json", zoll_json()))
    assert (recording.fs, recording.start_s) == (250, 10)
    assert_allclose(recording.ecg, ecg_mv)
    assert_allclose(recording.device_clean, -ecg_mv)
    assert_allclose(recording.references["co2"], 35)
    assert_array_equal(recording.compressions_s, [11.5])
    assert_array_equal(recording.shocks_s, [14.25])
    expected = np.pad(np.arange(500.0), (250, 750), constant_values=np.nan)
    assert_array_equal(recording.references["acceleration"], expected)


def test_a_late_zoll_frame_leaves_a_gap(save, zoll_json):
    assert_allclose(gaps_s(read(save("case.json", zoll_json([10_000, 13_024])))), [[13, 13.024]])


def test_zoll_fields_may_be_single_and_the_text_resaved(save, zoll_json, ecg_mv):
    case = json.loads(zoll_json())
    (case["ZOLL"]["FullDisclosure"],) = case["ZOLL"]["FullDisclosure"]
    for record in case["ZOLL"]["FullDisclosure"]["FullDisclosureRecord"][-2:]:
        record["ContinWaveRec"]["Waveform"] = record["ContinWaveRec"]["Waveform"][1]
    text = json.dumps(case, indent=1, sort_keys=True).encode("utf-16")
    assert_allclose(read(save("case.json.gz", gzip.compress(text))).ecg, ecg_mv)


@pytest.mark.parametrize(
    "name", ["", "case_Continuous_Waveform.xml", "case_Continuous.xml", "a.zip", "a.tar.gz"]
)
@pytest.mark.filterwarnings("error::cpr_dl.InputWarning")
def test_lifepak_as_a_folder_a_file_or_an_archive(save, tmp_path, lifepak_files, ecg_mv, name):
    files = lifepak_files(root_attributes='xmlns="urn:example"')
    paths = [save(f"export/{file}", content) for file, content in files.items()]
    path = tmp_path / ("" if name.startswith("a.") else "export") / name
    if name == "a.zip":
        with zipfile.ZipFile(path, "w") as archive:
            for file in paths:
                archive.write(file, f"export/{file.name}")
                archive.writestr(f"__MACOSX/export/._{file.name}", "\0")
    elif name == "a.tar.gz":
        with tarfile.open(path, "w:gz") as archive:
            archive.add(tmp_path / "export", "export")

    recording = read(path)
    assert (recording.fs, recording.start_s) == (125, 3600)
    assert_allclose(gaps_s(recording), [[3600.04, 3600.048], [3602, 3604]], rtol=1e-12)
    assert_allclose(recording.ecg[500:], ecg_mv[250:500])
    assert list(recording.references) == ["impedance"]
    assert recording.references["impedance"][625] == pytest.approx(25)
    assert (*recording.compressions_s, *recording.shocks_s) == (3600.5, 3602.25)


def test_lifepak_warns_of_unsplit_impedance_and_of_a_missing_log(save, lifepak_files):
    name = "case_Continuous_Waveform.xml"
    with pytest.warns(InputWarning) as caught:
        read(save(name, lifepak_files(split_impedance=False)[name]))
    impedance, log = (str(warning.message) for warning in caught)
    assert "does not break with the ECG at 3602 s" in impedance
    assert "CprEventLog" in log


def test_an_archive_of_two_cases_is_refused(save, lifepak_files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in lifepak_files().items():
            archive.writestr(f"one/{name}", content)
            archive.writestr(f"two/{name}", content)
    with pytest.raises(InputError, match="holds 2 recordings"):
        read(save("a.zip", packed.getvalue()))


def dated_case(zoll_json, frames, shock):
    """A case of frames, each a time of day in seconds, an `MsecTime` and counts, and a shock."""

    def header(time_s, stamp_ms):
        time = datetime(2024, 1, 31, 23, 59, 50) + timedelta(seconds=time_s)
        return {"MsecTime": stamp_ms, "DevDateTime": time.isoformat()}

    case = json.loads(zoll_json())
    records = case["ZOLL"]["FullDisclosure"][0]["FullDisclosureRecord"]
    del records[2:]
    for time_s, stamp_ms, counts in frames:
        wave = {"WaveRec": {"WaveType": 1, "SampleTime": 4000, "UnpackedSamples": counts}}
        records.append({"ContinWaveRec": {"StdHdr": header(time_s, stamp_ms), "Waveform": wave}})
    records.append({"DefibFireEvt": {"StdHdr": header(*shock)}})
    records.append({"CprCompression": {"StdHdr": header(*shock), "TimeStamp": shock[1] + 500}})
    return json.dumps(case)


RAMP = np.arange(3000)


def test_a_restarted_zoll_is_read_whole_and_in_order(save, zoll_json):
    counts = RAMP.reshape(4, -1).tolist()
    frames = zip([10, 13, 40, 43], [10_000, 13_000, 9000, 12_000], counts, strict=True)
    with pytest.warns(InputWarning, match="clock starts again after 16 s") as caught:
        recording = read(save("a.json", dated_case(zoll_json, frames, shock=(44, 13_000))))
    assert len(caught) == 1
    assert_allclose(gaps_s(recording), [[16, 40]])
    assert_allclose(recording.ecg[np.isfinite(recording.ecg)], RAMP / 400)
    assert (*recording.shocks_s, *recording.compressions_s) == (44, 44.5)


@pytest.mark.filterwarnings("error::cpr_dl.InputWarning")
def test_setting_a_zoll_s_time_of_day_is_no_restart(save, zoll_json):
    counts = RAMP.reshape(4, -1).tolist()
    frames = zip([10, 13, 3616, 3619], range(10_000, 22_000, 3000), counts, strict=True)
    recording = read(save("a.json", dated_case(zoll_json, frames, shock=(3620, 20_000))))
    assert_allclose(recording.ecg, RAMP / 400)
    assert_array_equal(recording.shocks_s, [20])


def test_a_short_zoll_frame_touches_the_frame_that_it_runs_into(save, zoll_json):
    lengths = [600, 750, 150, 420, 750, 100]
    frames = [(3 * i, 3000 * i, RAMP[:length].tolist()) for i, length in enumerate(lengths)]
    recording = read(save("a.json", dated_case(zoll_json, frames, shock=(1, 1000))))
    assert (recording.start_s, recording.duration_s) == (0.6, 14.8)
    assert_allclose(gaps_s(recording), [[6.6, 10.32]])


@pytest.mark.parametrize("byte_order", [None, "little", "big"])
def test_zoll_xml_alone_or_in_a_zol(save, zoll_json, zoll_xml, byte_order):
    summary = b'{"Serial": "<AR>"}'
    front = len(summary).to_bytes(4, byte_order) + summary if byte_order else b""
    with pytest.warns(InputWarning, match="never checked on a real file"):
        recording = read(
            save("cases/a.zol" if byte_order else "cases/a.xml", front + zoll_xml).parent
        )
    expected = read(save("a.json", zoll_json()))
    for name in ("ecg", "device_clean", "compressions_s", "shocks_s", "start_s"):
        assert_array_equal(getattr(recording, name), getattr(expected, name))
    assert_array_equal(recording.references["acceleration"], expected.references["acceleration"])


def test_zoll_text(save, ecg_mv):
    lines = ["Start, Serial, Date, Real, Elapsed, EcgVal, EcgStatus, CprDepth, CprWaveVal, Ecg2Val"]
    lines += [
        f"0, AB12, 01-31-2024, 12:00:{i / 250:06.3f}, {i // 250}, {v}, {int(i >= 50)}, 2, {-v}, 0"
        for i, v in enumerate(ecg_mv)
    ]
    save("case/a.xml", "<Root><Record><Defibrillator/></Record></Root>")
    with pytest.warns(InputWarning, match="never checked on a real file"):
        recording = read(save("case/a_ecg.txt", "\r\n".join(lines).encode("utf-16")).parent)
    assert (recording.fs, recording.start_s) == (250, 12 * 3600)
    assert_array_equal(recording.ecg, np.where(np.arange(1500) < 50, np.nan, ecg_mv))
    assert_array_equal(recording.references["depth"], -ecg_mv)


def test_vital_recorder(save, vital_file, ecg_mv):
    recording = read(save("a.vit", vital_file))
    assert (recording.fs, recording.start_s, recording.ecg_channel) == (250, 0, "ECG_II")
    assert_allclose(recording.ecg, np.where(np.arange(1500) // 250 == 3, np.nan, ecg_mv), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a_Lucas.xml", '<?xml version="1.0"?>\n<Report Type="Lucas"/>', "LUCAS log.* no ECG"),
        ("a.xml", "<Root><Record><Defibrillator/></Record></Root>", r"ZOLL.*\*_ecg\.txt"),
        ("a.zol", b"\2\0\0\0{}\x07\x08", "ZOLL case.*export it as JSON"),
        ("events-db.bin", b"SQLite format 3\0", r"Corpuls.*\.bdf"),
        ("a.acq", b"\0\1", "BIOPAC.*export it as text"),
        ("a.pco", b"\0\1", "CODE-STAT.*as XML"),
    ],
)
def test_other_exports_are_refused_by_name(save, name, content, message):
    with pytest.raises(InputError, match=message):
        read(save(name, content))


@pytest.mark.parametrize(("kept", "compressions_s"), [(0, []), (-45, [3600.5])])
def test_lifepak_with_an_empty_or_cut_log(save, lifepak_files, kept, compressions_s):
    files = lifepak_files()
    save("case_CprEventLog.xml", files["case_CprEventLog.xml"][:kept])
    with pytest.warns(InputWarning, match="CprEventLog.xml is empty, cut off or damaged"):
        recording = read(
            save("case_Continuous_Waveform.xml", files["case_Continuous_Waveform.xml"])
        )
    assert (len(recording.ecg), len(recording.shocks_s)) == (750, 0)
    assert_array_equal(recording.compressions_s, compressions_s)


def test_a_lifepak_sample_that_is_no_number_is_a_gap(save, lifepak_files, ecg_mv):
    for name, content in lifepak_files().items():
        path = save(name, content.replace(f",{2 * ecg_mv[1]:g},".encode(), b",#?,", 1))
    with pytest.warns(InputWarning, match="no numbers, so 1 became gaps"):
        assert np.flatnonzero(np.isnan(read(path).ecg[:250])).tolist() == [1, 5]


def test_the_real_zoll_case(zoll):
    assert (zoll.fs, zoll.start_s, len(zoll.ecg)) == (250, 133.767, 1_023_330)
    assert_allclose(gaps_s(zoll), [[4009.767, 4013.487]])
    assert set(zoll.references) == {"impedance", "acceleration", "co2"}
    assert (len(zoll.compressions_s), *zoll.shocks_s) == (2555, 924.559)
    # The published figure for the device's filter holds only with the right scale and span.
    asystole = zoll.between(332.5, 381)
    fall_db = 10 * np.log10(zoll.ecg[asystole].var() / zoll.device_clean[asystole].var())
    assert fall_db == pytest.approx(12.2, abs=0.1)
    pause, compressions = zoll.between(2657.5, 2659.5), zoll.between(2660.5, 2662.5)
    for kind in ("acceleration", "impedance"):
        assert zoll.references[kind][compressions].std() > 4 * zoll.references[kind][pause].std()


def test_the_real_lifepak_case(data_dir):
    with pytest.warns(InputWarning, match="at 7374 s.* until 7557 s") as caught:
        recording = read(data_dir / "cpr/lifepak15/case.zip")
    assert len(caught) == 1
    assert (recording.fs, recording.start_s, len(recording.compressions_s)) == (125, 3.584, 1680)
    assert_allclose(gaps_s(recording)[:, 0], recording.shocks_s, atol=0.01)
    assert_allclose(gaps_s(recording)[:, 1], [7377, 7557, 7737, 7917, 8097])


def test_the_real_tables_join_by_time(data_dir):
    folder = data_dir / "cpr/cprdat_case1"
    refs = {"accel": folder / "Accelerometer.csv.bz2"}
    recording = read(folder / "ShockElectrodes.csv.bz2", units="mV", refs=refs)
    assert (recording.fs, recording.start_s, recording.duration_s) == (250, 972.004, 4680)
    acceleration = recording.references["acceleration"]
    pause, compressions = recording.between(4725.5, 4727.8), recording.between(4728, 4730)
    assert acceleration[compressions].std() > 20 * acceleration[pause].std()


@pytest.mark.parametrize("name", ["100", "100.hea", "100.dat"])
def test_a_real_wfdb_record_starts_as_its_header_says(data_dir, name):
    recording = read(data_dir / "mitdb" / name)
    assert (recording.fs, len(recording.ecg)) == (360, 650_000)
    assert recording.ecg[0] == pytest.approx((995 - 1024) / 200)
