import bz2
import gzip
import lzma
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cpr_dl import InputError, InputWarning, read
from cpr_dl.recording.tables.cells import clock_seconds

pytestmark = pytest.mark.filterwarnings("error::cpr_dl.InputWarning")


def table(ecg_mv, head="time_s,ecg_mv", row="{t:.3f},{v}", rate_hz=250, comma=False):
    start = datetime(2024, 1, 31, 23, 59, 58)
    rows = [
        row.format(i=i, t=t, ms=t * 1e3, v=v, uv=v * 1e3, volts=v / 1e3, at=start + timedelta(0, t))
        for i, (t, v) in enumerate(zip(np.arange(len(ecg_mv)) / rate_hz, ecg_mv, strict=True))
    ]
    body = "\n".join(rows) + "\n"
    return (head and head + "\n") + (body.replace(".", ",") if comma else body)


@pytest.mark.parametrize(
    ("head", "row", "comma"),
    [
        ("Time / s,Pads [mV]", "{t:.3f},{v}", False),
        ("Zeit (ms);EKG (µV)", "{ms:.0f};{uv:.1f}", True),
        ("TIME\tECG (ΜV)", "{t:.3f}\t{uv:.1f}", True),  # noqa: RUF001
        ("t|II in V", "{t:.3f}|{volts:e}", False),
        ("Time (s) ECG (mV)", "  {t:.3f}   {v}", False),
        ("Time / s  Lead II / mV", "{t:.3f} {v}", True),
        ('"time","ecg (mV)"', '"{t:.3f}","{v}"', True),
        ("time, ecg_mv, note", "{t:.3f}, {v}, ok", False),
        (",time,ecg_mv", "{i},{t:.3f},{v}", False),
        ('"time" "ecg_mv"', '"{i}" {t:.3f} {v}', False),
        ("ecg_mv,time,", "{v},{ms:.0f},", False),
        ("sep=;\nCase 7;\n2024\n\ntime;ecg\ns;mV\n;", "{t:.3f};{v}", True),
        ("Exported 2024-01-31 10:00, ward 3\ntime,I,II\n[ms],[mV],[mV]", "{ms:.0f},0,{v}", False),
        ("# time ecg_mv", "{t:.18e} {v:.18e}", False),
        ("seconds,signal (mV)", "{t:.3f},{v}", False),
        ("time,ecg_mv", "{at:%H:%M:%S.%f},{v}", False),
        ("time;ecg_mv", "{at:%M:%S.%f};{v}", True),
        ("time,ecg_mv", "{at:%H:%M:%S},{v}", False),
        ("timestamp,ecg_mv", "{at:%Y-%m-%dT%H:%M:%S.%f}+01:00,{v}", False),
        ("time ecg_mv", "{at:%Y-%m-%d %H:%M:%S.%f} {v}", False),
        ("Datum;Uhrzeit;EKG [mV]", "{at:%d/%m/%Y;%H:%M:%S.%f};{v}", True),
        ("time,ecg_mv", "{at:%m/%d/%Y %I:%M:%S.%f %p},{v}", False),
        ("time,ecg_mv", "{at:%d.%m.%Y %H:%M:%S.%f},{v}", False),
        ("'Elapsed time','V5','MLII'\n'hh:mm:ss.mmm','mV','mV'", "'0:{t:06.3f}',1,{v}", False),
        ("time_ns,ecg_mv", "1700000{ms:06.0f}000000,{v}", False),
        ("time\tecg (uV)", "{t:.3f}\t{uv:,.1f}", False),
        ("Sampling rate: 250 Hz\nECG (mV)", "{v}", True),
        ("Sample Rate,250 hertz\nLead,Lead I\nUnit,µV\n", "{uv:.1f}", False),
        ("time,ECG \uff08mV\uff09,note", "{t},{v},ok\0", False),
        ("fs,250\nsample,ecg_mv", "{i},{v}", False),
    ],
)
def test_layouts_give_the_same_signal(save, ecg_mv, head, row, comma):
    recording = read(save("a.csv", table(ecg_mv, head, row, comma=comma)))
    assert recording.fs == 250
    assert_allclose(recording.ecg, ecg_mv, atol=1e-9)


@pytest.mark.parametrize(
    "resave",
    [
        *(lambda text, e=e: text.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(lambda text, m=m: m.compress(text.encode()) for m in (gzip, bz2, lzma)),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "\r\r\n"),
        lambda text: text.replace("\n", "\n,\n"),
        lambda text: text.replace("\n0.400", "\n# marker 1\n0.400"),
        lambda text: text.replace("-", "−"),
        lambda text: "Jörg\n".encode("cp1252") + text.encode(),
        lambda text: text.rstrip(),
        lambda text: text + "\nEnd of export\n",
        lambda text: text + text.splitlines()[-1],
        lambda text: "\n".join([text.splitlines()[0], *text.splitlines()[:0:-1]]),
    ],
)
def test_ways_of_saving_give_the_same_signal(save, ecg_mv, resave):
    recording = read(save("a.csv", resave(table(ecg_mv, "t,ECG (µV)", "{t:.3f},{uv:.1f}"))))
    assert (recording.fs, recording.start_s) == (250, 0)
    assert_allclose(recording.ecg, ecg_mv, atol=1e-9)


@pytest.mark.parametrize(
    ("head", "row", "comma", "fs"),
    [
        ("", "{v}", False, 250),
        ("", "{v}", True, 250),
        ("", "{t:.3f},{v}", False, None),
        ("", "{ms:.0f};{v}", True, None),
        ("", "{i},{v}", False, 250),
        ("time,ecg", "{i},{v}", False, 250),
        (",0", "{i},{v}", False, 250),
    ],
)
def test_options_supply_what_the_file_lacks(save, ecg_mv, head, row, comma, fs):
    recording = read(save("a.txt", table(ecg_mv, head, row, comma=comma)), fs, "0.5mV")
    assert recording.fs == 250
    assert_allclose(recording.ecg, ecg_mv / 2)


@pytest.mark.parametrize("missing", ["", "NaN", "NA", "#N/A", "null", "inf"])
def test_missing_cells_and_rows_are_gaps(save, ecg_mv, missing):
    lines = table(ecg_mv).splitlines()
    lines[1], lines[51] = f"0,{missing}", f"0.2,{missing}"
    del lines[701:901], lines[301]
    expected = ecg_mv.copy()
    expected[[0, 50, 300, *range(700, 900)]] = np.nan
    assert_array_equal(read(save("a.csv", "\n".join(lines))).ecg, expected)


def test_blank_lines_without_a_clock_are_warned_of(save):
    with pytest.warns(InputWarning, match="blank lines were skipped"):
        ecg = read(save("a.csv", 'ecg_mv\n1\n\n2\n""\nNaN\n3\nNaN\n'), 250).ecg
    assert_array_equal(ecg, [1, 2, np.nan, np.nan, 3, np.nan])


def test_references_are_known_by_name_and_may_be_slower(save, ecg_mv):
    head = "time,Pads impedance (Ohm),Pads (mV),CPR accel,Depth [mm],ABP,EtCO2,SpO2"
    rows = [f"{i / 250},{'' if i % 2 else i},{v},1,2,3,4,5" for i, v in enumerate(ecg_mv)]
    references = read(save("a.csv", "\n".join([head, *rows]))).references
    assert_allclose(references.pop("impedance")[:-1], np.arange(1499))
    firsts = {kind: values[0] for kind, values in references.items()}
    assert firsts == {"acceleration": 1, "depth": 2, "pressure": 3, "co2": 4}


def test_each_signal_follows_the_clock_to_its_left(save, ecg_mv):
    rows = [f"{i / 250},{v},{1 + i / 500},{i}" for i, v in enumerate(ecg_mv)]
    depth = read(save("a.csv", "\n".join(["time,ecg_mv,time,depth", *rows]))).references["depth"]
    assert np.isnan(depth[:250]).all()
    assert depth[500] == pytest.approx(500, abs=0.01)


@pytest.mark.parametrize("wanted", ["b", "B", "b (mV)", "b_mv", 1, "1"])
def test_the_ecg_is_chosen_by_name_or_number(save, ecg_mv, wanted):
    path = save("a.csv", table(ecg_mv, "time,a (mV),b (mV)", "{t:.3f},0,{v}"))
    assert_array_equal(read(path, ecg=wanted).ecg, ecg_mv)


@pytest.mark.parametrize(
    ("head", "row", "options", "message"),
    [
        ("ecg_mv", "{v}", {}, "give --fs"),
        ("time,ecg", "{t},{v}", {}, "no unit; give --units"),
        ("time,ECG V", "{t},{v}", {}, "no unit; give --units"),
        ("time,ecg_mv", "{t} s,{v}", {}, "line 2 has '0.0 s' for 'time'"),
        ("time_s", "{t}", {"fs": 250, "units": "mV"}, "holds no samples"),
        ("time,ecg (counts)", "{t},{v}", {}, "'counts', no voltage; give --units"),
        ("time,ecg", "{t},{v}", {"units": "mm"}, "is no voltage"),
        ("time,ecg_mv", "{t},{v}", {"units": "uV"}, "but --units says uV"),
        ("time,ecg_mv", "{t},{v}", {"fs": 500}, "250 Hz, but --fs says 500"),
        ("ecg_mv", "{v}", {"fs": float("nan")}, "no sampling rate"),
        ("ecg_mv", "{v}", {"fs": 99}, "outside 100 to 2000"),
        ("time,ecg_mv", "{i},{v}", {}, "samples or milliseconds; give --fs"),
        ("time,ecg1_mv,ecg2_mv", "{t},{v},{v}", {}, "'ecg1', 'ecg2' could be the ECG.*--ecg"),
        ("time,ecg_mv,ecg_mv", "{t},{v},{v}", {"ecg": "ecg"}, "the number, 0 or 1"),
        ("time,ecg_mv", "{t},{v}", {"ecg": "V6"}, "no channel 'V6'; choose from 'ecg'"),
        ("time,ecg_mv,spo2", "{t},,97", {}, "'ecg' has no samples"),
        ("time,impedance", "{t},{v}", {}, "has no ECG among 'impedance'"),
        ("time,ecg_mv", "{i}.5,{v:.4f}", {"comma": True}, "save it with semicolons"),
        ("time,lead,mV", "{t},I,{v}\n{t},II,{v}", {}, "take turns among the channels in .lead."),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_mend(save, ecg_mv, head, row, options, message):
    path = save("a.csv", table(ecg_mv, head, row, comma="comma" in options))
    with pytest.raises(InputError, match=f"a.csv: .*{message}"):
        read(path, **{name: value for name, value in options.items() if name != "comma"})


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (2, "0,abc", "line 2 has 'abc' for 'ecg'"),
        (2, "#DIV/0!,1.5", "line 2 has '#DIV/0!' for 'time'"),
        (3, "oops,1", "line 3 has 'oops' for 'time'"),
        (900, "3.592,1..2", "line 900 has '1..2'"),
        (900, "3.592,1,2,3", "line 900 has more cells"),
        (900, ",1", "line 900 has no time"),
        (900, "1,1", "goes back at line 900"),
        (1501, "5.99", "cut off in its last line"),
        (1501, "5.996,-", "cut off in its last line"),
        (1501, "9e9,1", "gaps add up to"),
    ],
)
def test_a_bad_line_is_named(save, ecg_mv, line, text, message):
    lines = table(ecg_mv).splitlines()
    lines[line - 1] = text
    with pytest.raises(InputError, match=message):
        read(save("a.csv", "\n".join(lines)))


@pytest.mark.parametrize("mark", [",", "."])
def test_a_mark_that_may_part_thousands_is_refused(save, mark):
    with pytest.raises(InputError, match=f"'1{mark}250' may mark decimals or thousands"):
        read(save("a.csv", f"time_ms\tecg_uv\n0\t980\n4\t1{mark}250\n8\t-30\n"))


@pytest.mark.parametrize(("row", "size"), [("{t},{uv}", "large"), ("{t},{volts}", "small")])
def test_an_amplitude_that_is_no_ecg_is_warned_of(save, ecg_mv, row, size):
    with pytest.warns(InputWarning, match=f"a.csv: the amplitude .* too {size}"):
        read(save("a.csv", table(ecg_mv, row=row)))


def test_rows_of_one_second_keep_their_own_fraction_and_zone():
    rows = ["1:02:03.5Z", "1:02:03.504Z", "1:02:03.6+01:00", "?", "1:02:03.75+01:00", "1:02:04"]
    expected_s = [3723.5, 3723.504, 123.6, np.nan, 123.75, 3724]
    np.testing.assert_allclose(clock_seconds(rows)[0], expected_s, rtol=0, atol=1e-9)
