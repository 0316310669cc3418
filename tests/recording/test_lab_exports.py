"""LabChart, BIOPAC, OpenSignals, watches, and tables in a random accepted form."""

import json
import warnings
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from cpr_dl import InputError, InputWarning, read

pytestmark = pytest.mark.filterwarnings("error::cpr_dl.InputWarning")


def rows(form, ecg_mv):
    return [
        form.format(i=i, t=i / 250, min=i / 15_000, v=v, p=40 + v) for i, v in enumerate(ecg_mv)
    ]


def labchart(ecg_mv, form="{t:g}\t{p}\t{v}", units=("Range=\t200.0 mmHg\t5.000 mV",)):
    head = ["Interval=\t0.004 s", "ExcelDateTime=\t4.4e+004\t18/06/2020 12:00:00.000000"]
    head += ["TimeFormat=\tStartOfBlock", "DateFormat=\t", "ChannelTitle=\tAoP\tECG", *units]
    lines = rows(form, ecg_mv)
    lines[900] += "\t#* shock 150 J "
    return "\r\n".join([*head, *lines, ""])


@pytest.mark.parametrize(
    "export",
    [
        labchart,
        lambda ecg: labchart(ecg).replace(".", ","),
        lambda ecg: labchart(ecg, "{p}\t{v}"),
        lambda ecg: labchart(ecg, "18/06/2020\t12:00:{t:06.3f}\t{p}\t{v}"),
        lambda ecg: labchart(ecg, units=["Range=\t10.000 V\t10.000 V", "UnitName=\tmmHg\tmV"]),
    ],
)
def test_labchart_text(save, ecg_mv, export):
    recording = read(save("a.txt", export(ecg_mv)))
    assert recording.fs == 250
    assert_array_equal(recording.ecg, ecg_mv)
    assert_array_equal(recording.references["pressure"], 40 + ecg_mv)


@pytest.mark.parametrize("name", ["a.txt", "a.mat"])
def test_one_of_labchart_s_blocks_is_chosen(save, ecg_mv, name):
    path = save(name, labchart(ecg_mv) + labchart(-ecg_mv))
    if name == "a.mat":
        starts = np.array([[1, 3001], [1501, 4501], [-1, -1]])
        variables = {
            "data": np.concatenate([40 + ecg_mv, ecg_mv, 40 - ecg_mv, -ecg_mv]),
            "datastart": starts,
            "dataend": starts + 1499,
            "samplerate": np.full((3, 2), 250),
            "titles": ["AoP", "ECG", "off"],
            "unittext": ["mV", "mmHg"],
            "unittextmap": [[2, 2], [1, 1], [-1, -1]],
        }
        savemat(path, variables)
    with pytest.raises(InputError, match=r"holds 2 recordings.*--ecg 'block1'"):
        read(path)
    for wanted in ("block2", "block2.ECG", 3):
        recording = read(path, ecg=wanted)
        assert_array_equal(recording.ecg, -ecg_mv)
        assert_array_equal(recording.references["pressure"], 40 - ecg_mv)


@pytest.mark.parametrize(
    ("headings", "form"),
    [
        (["CH1\tCH2\t", "1500\t1500\t"], "{v}\t{p}\t"),
        (["sec\tCH1\tCH2\t", "\t1500\t1500\t"], "{t:g}\t{v}\t{p}\t"),
        (["min,CH1,CH2,", ",1500,1500,"], "{min:g},{v},{p},"),
        (["CH1\tCH2"], "{v}\t{p}"),
    ],
)
def test_biopac_text(save, ecg_mv, headings, form):
    head = ["a.acq", "4 msec/sample", "2 channels", "ECG - ECG100C", "mV", "Pressure", "mmHg"]
    recording = read(save("a.txt", "\r\n".join([*head, *headings, *rows(form, ecg_mv), ""])))
    assert recording.fs == 250
    assert_array_equal(recording.ecg, ecg_mv)
    assert_array_equal(recording.references["pressure"], 40 + ecg_mv)


def test_opensignals_counts_its_rows_in_four_bits(save, ecg_mv):
    device = {"column": ["nSeq", "I1", "A1"], "sampling rate": 1000}
    head = ["# OpenSignals Text File Format", f"# {json.dumps({'a': device})}", "# EndOfHeader"]
    lines = [f"{i % 16}\t0\t{400 * v:.0f}\t" for i, v in enumerate(ecg_mv) if i != 700]
    recording = read(save("a.txt", "\n".join(head + lines)), units="2.5uV", ecg="A1")
    assert recording.fs == 1000
    assert_allclose(recording.ecg, np.where(np.arange(1500) == 700, np.nan, ecg_mv))


@pytest.mark.parametrize(
    "titles", ["Messrate,512 Hertz\n\nEinheit,µV", "Sample Rate,512 hertz\nLead,Lead I\nUnit,µV"]
)
@pytest.mark.parametrize("cell", ["{:.3f}", '"{:.3f}"'])
def test_a_watch_writes_decimal_commas_between_commas(save, ecg_mv, titles, cell):
    values = 500.5 + 400 * ecg_mv / 1.25  # no 0,0 shows which kind of comma it is
    lines = [cell.format(value).replace(".", ",") for value in np.floor(values) + 0.125]
    recording = read(save("a.csv", "\n".join(["Name,A", "Version,1.90", titles, "", *lines])))
    assert recording.fs == 512
    assert_allclose(recording.ecg, (np.floor(values) + 0.125) / 1000)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("is_labelled", [False, True])
def test_a_channel_in_each_line(save, ecg_mv, separator, is_labelled):
    lines = [["time", *np.arange(1500) / 250], ["ecg", *ecg_mv]] if is_labelled else [ecg_mv]
    text = "\n".join(separator.join(map(str, line)) for line in lines)
    assert_array_equal(read(save("a.csv", text), 250, "mV").ecg, ecg_mv)


@pytest.mark.parametrize("missing", ['""', "NaN"])
@pytest.mark.parametrize("count", [3, 900])
def test_a_gap_at_the_start_keeps_its_length(save, ecg_mv, missing, count):
    path = save("a.csv", "\n".join(["ecg_mv", *[missing] * count, *map(str, ecg_mv)]))
    assert_array_equal(read(path, 250).ecg, np.pad(ecg_mv, (count, 0), constant_values=np.nan))


def test_headings_may_come_again(save, ecg_mv):
    lines = rows("{t},{v}", ecg_mv)
    text = "\n".join(["time,ecg_mv", *lines[:800], "time,ecg_mv", *lines[800:]])
    assert_array_equal(read(save("a.csv", text)).ecg, ecg_mv)
    with pytest.warns(InputWarning, match="headings come again"):
        read(save("a.csv", "ecg_mv\n1\n2\necg_mv\n3\n"), 250)


@pytest.mark.parametrize("seed", range(60))
def test_a_table_in_a_random_form_reads_back_the_same(save, seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    rate_hz = pick(100, 125, 250, 360, 500, 1000)
    index = np.delete(np.arange(600), np.s_[200 : 200 + pick(0, 1, 40)])
    ecg_mv = np.round(np.sin(index / 7.3) + rng.normal(0, 0.05, len(index)), 4)
    ecg_mv[rng.integers(1, len(index) - 1, pick(0, 5))] = np.nan
    separator, mark = pick((",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", "."))
    unit, scale = pick(("mV", 1), ("µV", 1e3), ("V", 1e-3))
    number, missing, quote = pick("{:.7f}", "{:.6e}"), pick("", "NaN", "NA", "-9999"), pick("", '"')
    midnight = datetime(2024, 2, 28, 23, 59, 59)
    time_name, time_cell = pick(
        ("Time (s)", lambda s: f"{s:.6f}".replace(".", mark)),
        ("t [ms]", lambda s: f"{1000 * s:.3f}".replace(".", mark)),
        ("timestamp", lambda s: f"{1.7e15 + 1e6 * s:.0f}"),
        ("Date", lambda s: (midnight + timedelta(seconds=s)).isoformat()),
        ("Zeit", lambda s: f"{midnight + timedelta(seconds=s):%d.%m.%Y %H:%M:%S.%f}"),
    )
    columns = [
        [time_name, *(time_cell(i / rate_hz) for i in index.tolist())],
        [pick("ECG ({})", "II [{}]", "Pads / {}").format(unit)]
        + [missing if np.isnan(v) else number.format(v * scale).replace(".", mark) for v in ecg_mv],
        *pick([], [["note"] + ["ok"] * len(index)], [["sample", *map(str, index)]]),
    ]
    columns = [columns[i] for i in rng.permutation(len(columns))]
    lines = [separator.join(quote + c + quote for c in row) for row in zip(*columns, strict=True)]
    lines = [
        *pick([], ["Export of case 7", ""], ["# made 2024-01-31"]),
        *lines,
        *pick([], ["", "End"]),
    ]
    text = pick("\n", "\r\n", "\r").join([*lines, ""])
    path = save("a.csv", text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))

    with warnings.catch_warnings(action="ignore" if missing == "-9999" else "error"):
        recording = read(path)
    expected = np.full(600, np.nan)
    expected[index] = ecg_mv
    assert recording.fs == rate_hz
    assert_allclose(recording.ecg, expected, atol=1e-9)
