import h5py
import numpy as np
import pandas as pd
import pytest

import cpr_dl
from cpr_dl import InputError, InputWarning
from cpr_dl.datasets.importing import import_segments
from cpr_dl.datasets.labelled import labelled_spans
from cpr_dl.datasets.manifest import read_labels, read_manifest, write_manifest
from cpr_dl.datasets.segments import cut_segments, read_segments
from cpr_dl.datasets.spans import Source, Span
from cpr_dl.synthesis.ecg.bank import prepare_ecg_bank

ECG_UV, PUSH = np.random.default_rng(0).normal(0, 300, (2, 4, 1500)).round()
TABLE = "patient,rhythm\na,VF\nb,Not shockable\nc,PEA\nA,shockable\n"


@pytest.fixture
def imported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", ECG_UV)

    def run(array="x.npy", table=TABLE, labels="y.csv", **options):
        (tmp_path / "y.csv").write_text(table)
        import_segments(array, labels, "out/m.csv", **{"fs": 250, "units": "uV"} | options)
        return read_manifest("out/m.csv")

    return run


def save_hdf5(name):
    with h5py.File(name, "w") as file:
        file["data/signals"], file["data/TTI"] = ECG_UV.T, PUSH.T


@pytest.mark.parametrize(
    ("name", "save", "options"),
    [
        (
            "a.npy",
            lambda n: np.save(n, ECG_UV.astype(">i2")),
            {"references": {"impedance": "z.npy"}},
        ),
        (
            "a.npy",
            lambda n: np.save(n, np.stack((PUSH, ECG_UV), -1)),
            {"ecg": "1", "references": {"impedance": "0"}},
        ),
        ("a.npz", lambda n: np.savez(n, X=ECG_UV, impedance=PUSH, who=np.array([{}] * 4)), {}),
        ("a.h5", save_hdf5, {}),
        ("a.parquet", pd.DataFrame({"ecg": [*ECG_UV], "impedance": [*PUSH]}).to_parquet, {}),
        (
            "a.parquet",
            pd.DataFrame(ECG_UV).add_prefix("s").sort_index(axis=1).assign(age=70).to_parquet,
            {"references": {"impedance": "z.npy"}},
        ),
    ],
)
def test_each_form_of_array_gives_the_same_segments(imported, name, save, options):
    save(name)
    np.save("z.npy", PUSH)
    spans = imported(name, **options)
    assert [s.rhythm for s in spans] == ["vf", "non_shockable", "organised", "shockable"]
    assert {(s.start_s, s.end_s, s.compressions) for s in spans} == {(0, 6, "yes")}
    assert (spans[0].patient, spans[0].split) == (spans[3].patient, spans[3].split)
    assert {s.split for s in spans} == {"train", "val", "test"}
    for span, ecg_uv, push in zip(spans, ECG_UV, PUSH, strict=True):
        recording = span.source.read()
        np.testing.assert_allclose(recording.ecg, ecg_uv / 1000, rtol=1e-6)
        np.testing.assert_array_equal(recording.references["impedance"], push)


def test_one_parquet_file_may_hold_labels_and_segments_of_any_length(imported):
    columns = {"patient": [1, 2, 3], "shockable": [True, False, None], "split": "Validation"}
    pd.DataFrame(columns | {"ecg": [ECG_UV[0], ECG_UV[1, :1250], None]}).to_parquet("a.parquet")
    spans = imported("a.parquet", labels="a.parquet")
    assert [(s.rhythm, s.end_s, s.split) for s in spans] == [
        ("shockable", 6, "val"),
        ("non_shockable", 5, "val"),
    ]
    assert read_labels("out/m.csv")[2].rhythm == "unknown"


def test_an_imported_manifest_can_be_written_again_elsewhere(imported):
    spans = imported()
    write_manifest(read_labels("out/m.csv"), "again.csv")
    assert [s.source.place for s in read_manifest("again.csv")] == [s.source.place for s in spans]


def test_a_rhythm_without_a_name_is_never_mixed_or_benchmarked_as_an_organised_one(imported):
    spans = imported(table="patient,rhythm,compressions,split\n" + "a,shockable,no,val\n" * 4)
    assert len(spans) == 4 and not prepare_ecg_bank(spans).segments
    with pytest.warns(InputWarning, match="4 span.* say only whether to shock"):
        assert not labelled_spans(None, "out/m.csv", public=False).ecg


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"table": TABLE + "e,vf\n"}, r"shape \(4, 1500\), and the labels have 5 rows"),
        ({"table": TABLE.replace("VF", "1")}, "line 2: .*name the column shockable"),
        ({"table": TABLE.replace("rhythm", "label")}, "has no rhythm"),
        ({"table": TABLE.replace("b,", ",")}, "line 3: patient is empty"),
        ({"table": "patient,rhythm,split\na,vf,train\nA,vf,test\n"}, "both test and train"),
        ({"units": "counts"}, "no voltage"),
        ({"fs": 0}, "no sampling rate"),
        ({"array": "y.csv"}, "is not .npy"),
        ({"labels": "lost.parquet"}, "no such file"),
        ({"references": {"depth": "3"}}, "has no '3'"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(imported, tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        imported(**given)
    assert not list(tmp_path.glob("out/*"))


def test_the_command_counts_warns_of_the_unit_and_replaces_nothing(imported, run_cli, tmp_path):
    (tmp_path / "y.csv").write_text(TABLE)
    command = ["data", "import", "x.npy", "--labels", "y.csv", "--fs", 250, "--units", "mV"]
    with pytest.warns(InputWarning, match="too large for an ECG"):
        code, out, _ = run_cli(*command)
    assert code == 0 and "train: 2 segments of 1 patient(s)\n  rhythm: vf 1, shockable 1" in out
    assert "exists" in run_cli(*command)[2]
    assert (
        "non_shockable_s" in run_cli("data", "list", "--manifest", "cohort.csv", "--no-public")[1]
    )


@pytest.mark.parametrize("shape", [(40, 1100), (1100, 1100), (40, 2, 1100)])
def test_reading_an_array_of_segments_points_to_the_import(tmp_path, shape):
    np.save(tmp_path / "x.npy", np.random.default_rng(0).normal(size=shape))
    with pytest.raises(InputError, match="cpr-dl data import"):
        cpr_dl.read(tmp_path / "x.npy", 250, "mV")


def test_spans_are_cut_evenly_and_unreadable_segments_are_left_out(imported):
    spans = [Span(Source("a", None), "p", "val", 5, end_s, "vf") for end_s in (9, 20, 50)]
    assert [(s.start_s, s.end_s) for s in cut_segments(spans)] == [(5, 20)] * 2 + [
        (20, 35),
        (35, 50),
    ]
    spoilt = ECG_UV.copy()
    spoilt[0], spoilt[1, 100:300], spoilt[2, 100:200] = 7, np.nan, np.nan
    np.save("x.npy", spoilt)
    assert [span.source.row for span, _ in read_segments(imported())] == [2, 3]


def test_a_changed_reference_file_is_not_answered_from_the_cache(imported):
    np.save("z.npy", PUSH)
    table = "patient,rhythm,compressions\n" + "a,sinus,none\n" * 4
    spans = imported(table=table, references={"depth": "z.npy"})
    before = prepare_ecg_bank(spans)
    np.save("out/m.depth.npy", -PUSH)
    old, new = (
        b.reference(b.segments[0], "depth", 0, 9) for b in (before, prepare_ecg_bank(spans))
    )
    assert old.any() and np.allclose(new, -old)
