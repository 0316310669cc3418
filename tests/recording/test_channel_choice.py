"""The right channel, by its name and by what it holds, without codes for missing samples."""

import warnings

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cpr_dl import InputError, InputWarning, read

pytestmark = pytest.mark.filterwarnings("error::cpr_dl.InputWarning")

ROWS = np.arange(2000)
ECG = np.round(0.6 * np.sin(ROWS / 7.3) + 0.2 * np.sin(ROWS / 2.1), 3)


@pytest.fixture
def table(save):
    def table(columns):
        rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
        return save("a.csv", "\n".join([",".join(columns), *rows]))

    return table


@pytest.mark.parametrize("name", ["ECG quality", "EcgStatus", "ECG Resp", "ECG_HR", "Lead off"])
def test_a_figure_about_the_ecg_is_not_the_ecg(table, name):
    assert read(table({name: 2 * ECG, "Lead I": ECG}), 250, "mV").ecg_channel == "Lead I"


@pytest.mark.parametrize("name", ["ECG Lead V", "Lead_V", "ECG-V"])
def test_the_chest_lead_v_is_no_unit(table, name):
    assert_array_equal(read(table({name: ECG}), 250, "mV").ecg, ECG)


def test_another_signal_alone_is_not_the_ecg(table):
    with pytest.raises(InputError, match="has no ECG among 'EEG Fpz'"):
        read(table({"EEG Fpz (mV)": ECG}), 250)


@pytest.mark.parametrize(
    "pads",
    [0 * ECG, 0.0025 * (ROWS % 2), np.where(ROWS < 250, ECG, np.nan), np.where(ROWS < 250, ECG, 0)],
)
def test_a_lead_that_holds_little_is_passed_over_unless_it_is_asked_for(table, pads):
    path = table({"Pads (mV)": pads, "II (mV)": ECG})
    with pytest.warns(
        InputWarning, match="'Pads' has a signal for [01] s only, so the ECG is 'II'"
    ):
        assert_array_equal(read(path, 250).ecg, ECG)
    with warnings.catch_warnings(action="ignore"):
        assert_array_equal(read(path, 250, ecg="Pads").ecg, pads)


def test_asystole_is_a_signal(table):
    assert read(table({"II (mV)": ECG, "Pads (mV)": ECG / 50}), 250).ecg_channel == "Pads"


def test_a_flat_lead_alone_is_warned_of(table):
    with pytest.warns(InputWarning, match="flat throughout"):
        read(table({"ecg_mv": 0 * ECG}), 250)


@pytest.mark.parametrize(
    ("code", "unit"),
    [
        *(
            (code, unit)
            for code in (-9999, -32768, 32767, 65535, -999, 1e38)
            for unit in ("mV", "uV")
        ),
        *((-9.999, "mV"), (-163.84, "mV"), (-99, "mV"), (-88888, "uV")),
    ],
)
@pytest.mark.parametrize("missing", [np.s_[700:707], np.s_[::97], np.s_[:1500]])
def test_codes_become_gaps(table, code, unit, missing):
    scale = 1000 if unit == "uV" else 1
    written, expected = np.round(ECG * scale, 3), ECG.copy()
    written[missing], expected[missing] = code, np.nan
    with pytest.warns(InputWarning, match="in 'ecg' is taken to mark missing samples"):
        assert_allclose(read(table({f"ecg ({unit})": written}), 250).ecg, expected)


@pytest.mark.parametrize(("code", "signal"), [(-7777, ECG), (-99, np.round(ECG / 100, 3))])
def test_a_single_code_and_one_in_asystole(table, code, signal):
    with pytest.warns(InputWarning, match="so 1 became gaps"):
        recording = read(table({"ecg_mv": np.where(ROWS == 9, code, signal)}), 250)
    assert_array_equal(recording.ecg, np.where(ROWS == 9, np.nan, signal))


def test_a_code_in_a_reference_becomes_a_gap(table):
    with pytest.warns(InputWarning, match="-9999 in 'depth'"):
        recording = read(table({"ecg_mv": ECG, "depth": np.where(ROWS == 5, -9999, ECG)}), 250)
    assert np.flatnonzero(np.isnan(recording.references["depth"])).tolist() == [5]


@pytest.mark.parametrize(
    "counts", [np.clip(60_000 * ECG, -32768, 32767), np.clip(2000 * ECG, -999, 999), 3000 * ECG]
)
def test_clipping_and_real_samples_are_no_codes(table, counts):
    counts = np.round(counts)
    assert np.isin(counts, [-32768, -999, 999]).any()
    assert_allclose(read(table({"ecg": counts}), 250, "0.1uV").ecg, counts / 1e4)


def test_the_lowest_count_of_an_edf_marks_missing_samples(tmp_path):
    written = np.where(ROWS // 10 == 70, -5, ECG)
    signal = edfio.EdfSignal(
        written, 250, label="II", physical_dimension="mV", physical_range=(-5, 5)
    )
    edfio.Edf([signal]).write(tmp_path / "a.edf")
    with pytest.warns(InputWarning, match="10 became gaps"):
        assert_array_equal(np.isnan(read(tmp_path / "a.edf").ecg), written == -5)


@pytest.mark.parametrize(
    ("name", "labels", "message"),
    [
        ("Participant", np.where(ROWS < 900, "Anna", "Bert"), "holds 2 recordings"),
        ("subject_id", ROWS // 500, "holds 4 recordings"),
        ("Lead", np.where(ROWS < 1000, "V1", "V2"), "holds 2 recordings or channels"),
        ("StudyID", ROWS // 1000, "holds 2 recordings"),
        ("what", np.where(ROWS < 1000, "ECG", "ABP"), "holds 2 recordings or channels"),
        ("channel", ROWS % 3, "take turns"),
    ],
)
def test_stacked_recordings_are_refused(table, name, labels, message):
    with pytest.raises(InputError, match=f"{message}.*'{name}'") as refusal:
        read(table({"ECG": ECG, name: labels}), 250, "mV")
    assert "Anna" not in str(refusal.value)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Sample": ROWS % 1000}, "does not count on at line 1002"),
        ({"": ROWS % 1000}, "does not count on at line 1002"),
        ({"time": ROWS / 250, "Patient": ROWS // 1000}, "holds 2 recordings"),
    ],
)
def test_what_may_be_stacked_is_warned_of(table, columns, message):
    with pytest.warns(InputWarning, match=message):
        assert len(read(table(columns | {"ecg_mv": ECG}), 250).ecg) == 2000


def test_one_patient_and_changing_rhythms_are_one_recording(table):
    columns = {"id": 0 * ROWS + 7, "rhythm": np.where(ROWS < 900, "VF", "PEA"), "x": ECG}
    assert_array_equal(read(table(columns), 250, "mV").ecg, ECG)
