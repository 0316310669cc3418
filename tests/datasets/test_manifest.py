import csv

import pytest

from cpr_dl import InputError
from cpr_dl.cases.corrections import corrections_for
from cpr_dl.datasets.manifest import Label, read_labels, read_manifest, write_manifest
from cpr_dl.datasets.spans import Source

HEADER = "file;patient;split;start_s;end_s;rhythm;compressions"


@pytest.fixture
def manifest(tmp_path):
    """Writes the given rows under a header, beside the recordings a.csv and b.csv."""
    for name in "ab":
        (tmp_path / f"{name}.csv").touch()

    def write(*rows, header=HEADER, name="cohort.csv"):
        (tmp_path / name).write_text("\n".join([header, *rows]))
        return tmp_path / name

    return write


def told(path):
    return [(s.start_s, s.end_s, s.rhythm, s.compressions) for s in read_manifest(path)]


@pytest.mark.parametrize(
    ("cells", "times_s"),
    [
        ("1,200;1,260.5", (1200, 1260.5)),
        ("1.200;1.260,5", (1200, 1260.5)),
        ("1\u202f200;1'260", (1200, 1260)),
        ("1,200;1,260", (1200, 1260)),
        ("950;1.010", (950, 1010)),
        ("1,200;30,5", (1.2, 30.5)),
        ("1.200;30.500", (1.2, 30.5)),
    ],
)
def test_thousands_and_decimals(manifest, cells, times_s):
    assert told(manifest(f"a.csv;p;train;{cells};vf;none"))[0][:2] == times_s


def test_a_comma_that_could_be_either_is_refused(manifest):
    with pytest.raises(InputError, match=r"line 2: start_s is '1,200'.*thousands or decimals"):
        read_manifest(manifest("a.csv;p;train;1,200;30,500;vf;none"))


def test_units_totals_and_a_repeated_header_are_no_spans(manifest):
    path = manifest(";;;(s);(s);;", "a.csv;Total 1;train;0;9;vf;none", HEADER, "Total;;;0;9;;")
    assert told(path) == [(0, 9, "vf", "none")]
    with pytest.raises(InputError, match="line 2: says that times are in min"):
        read_manifest(manifest(";;;min;min;;", "a.csv;p;train;0;9;vf;none"))


def test_anna_is_one_patient_however_she_is_spelt(manifest):
    rows = "a.csv;Anna;train;0;9;vf;none", "b.csv;anna ;train;0;9;vf;none"
    assert {span.patient for span in read_manifest(manifest(*rows))} == {"Anna"}
    with pytest.raises(InputError, match="anna is in both test and train"):
        read_manifest(manifest(rows[0], rows[1].replace("train", "test")))


def test_version_1_keeps_its_overlaps_its_order_and_its_users_own_columns(manifest):
    path = manifest(
        "a.csv;p;train;5;20;vf;none;shock;Dr Lee",
        "a.csv;p;train;0;10;vt;none;arrival;",
        header=f"{HEADER};event;labelled_by",
    )
    assert told(path) == [(5, 20, "vf", "none"), (0, 10, "vt", "none")]


def test_a_person_beats_a_model_and_a_later_row_an_earlier(manifest):
    path = manifest(
        "a.csv;p;train;10;30;asystole;;;person;2",
        "a.csv;p;train;20;30;unknown;;;;2",
        "a.csv;p;train;50;;;;shock;person;2",
        "a.csv;p;train;0;60;vf;manual;;model;2",
        header=f"{HEADER};event;labelled_by;format_version",
    )
    assert [span[:3] for span in told(path)] == [
        (0, 10, "vf"),
        (10, 20, "asystole"),
        (30, 49, "vf"),
        (55, 60, "vf"),
    ]
    assert corrections_for(read_labels(path), path.with_name("a.csv")).corrected == (
        "rhythms",
        "shocks",
    )
    assert not corrections_for(read_labels(path), path.with_name("b.csv")).labels


@pytest.mark.parametrize("name", ["=1+1", "<b>", "#3", "-1", "a, b"])
def test_names_stay_text_and_read_back_from_another_folder(tmp_path, name):
    source = Source(name, tmp_path / f"{name}.csv", 250.0, "uV")
    source.path.touch()
    label = Label(source, name, "val", -5.0, 9.25, "vf", "none", labelled_by="model")
    for path in (tmp_path / "x_corrections.csv", tmp_path / "deep/y_corrections.csv"):
        write_manifest([label], path)
        _, cells = csv.reader(path.read_text("utf-8-sig").splitlines())
        assert not any(cell.startswith(("=", "-")) for cell in cells[:2])
    first, second = read_labels(tmp_path)
    for row in (first, second):
        assert (row.source.path, row.source.fs, row.source.units) == (source.path, 250, "uV")
        assert (row.patient, row.start_s, row.labelled_by) == (name, -5, "model")
    assert told(tmp_path) == [(-5, 9.25, "vf", "none")]


def test_a_browsers_second_copy_is_not_passed_over(manifest, tmp_path):
    for name in ("a_corrections.csv", "a_corrections (1).csv"):
        manifest("a.csv;p;train;0;9;vf;none", name=name)
    with pytest.raises(InputError, match="second copy"):
        read_labels(tmp_path)
