import json

import numpy as np
import pytest

from cpr_dl import InputError
from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.datasets.public_data import ecg_spans
from cpr_dl.synthesis.artifacts.bank import ArtifactBank, asystole_artifacts
from cpr_dl.synthesis.ecg.bank import prepare_ecg_bank


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_manifest_as_a_spreadsheet_saves_it(cohort, encoding):
    expected = read_manifest(cohort)
    header, *rows = cohort.read_text().replace(",", ";").replace(".5;", ",5;").splitlines()
    cohort.write_bytes("\r\n".join(["Études", header.upper(), "", *rows]).encode(encoding))
    assert read_manifest(cohort) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rhythm,", "kind,", "no column 'rhythm'"),
        (",vf,", ",flutter,", "line 2: rhythm is 'flutter'"),
        ("0.5,", "soon,", "line 2: start_s is 'soon'"),
        ("0.5,", "99,", "line 2: end_s"),
        ("val.csv,p-val", "val.csv,p-train", "p-train is in both train and val"),
        ("val.csv,p-val", "val.csv,\uff30-train", "p-train is in both"),
        ("val.csv", "train.csv", "train.csv is in both"),
        ("test.csv", "lost.csv", "lost.csv is not in"),
        (",1\n", ",3\n", "format version 3"),
    ],
)
def test_a_faulty_manifest_is_refused(cohort, old, new, message):
    cohort.write_text(cohort.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_manifest(cohort)


def test_the_bank_is_built_once_and_again_when_a_file_changes(cohort, tmp_path):
    cache = tmp_path / "cache"
    bank = prepare_ecg_bank(read_manifest(cohort), cache)
    (segment,) = bank.select("train").segments
    assert (segment.aha_class, segment.patient) == ("coarse_vf", "p-train")
    assert len(bank.signal(segment)) == pytest.approx(19.5 * 125, abs=1)
    built = {path: path.stat().st_mtime_ns for path in cache.iterdir()}
    prepare_ecg_bank(read_manifest(cohort), cache)
    assert {path: path.stat().st_mtime_ns for path in cache.iterdir()} == built

    recording = cohort.with_name("train.csv")
    recording.write_text(recording.read_text().replace("ecg_mv", "ecg_uv"))
    with pytest.warns(UserWarning):
        changed = prepare_ecg_bank(read_manifest(cohort), cache)
    assert changed.select("train").segments[0].aha_class == "fine_vf"


def test_an_artifact_bank_reads_back_whole_and_refuses_other_formats(cohort, tmp_path):
    bank, path = asystole_artifacts(read_manifest(cohort)), tmp_path / "bank.npz"
    bank.save(path)
    assert len(bank) == 3
    for saved, loaded in zip(bank, ArtifactBank.load(path), strict=True):
        assert loaded.origin == saved.origin
        np.testing.assert_allclose(loaded.signal, saved.signal, atol=1e-6)
        np.testing.assert_allclose(loaded.references["depth"], saved.references["depth"], atol=1e-6)
    np.savez(path, index=json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="format 2"):
        ArtifactBank.load(path)
    path.write_text("no bank")
    with pytest.raises(InputError, match="not an artifact bank"):
        ArtifactBank.load(path)


def test_the_label_traps_of_the_public_data(data_dir):
    spans = ecg_spans(data_dir)

    def of(name):
        found = (s for s in spans if s.source.name == name and s.source.lead == 0)
        return sorted((round(s.start_s), round(s.end_s), s.rhythm) for s in found)

    # cu15 ends inside its VF, and cu19's first VF holds an unreadable stretch.
    assert of("cudb/cu15")[-1] == (406, 509, "vf")
    assert [span[:2] for span in of("cudb/cu19") if span[2] == "vf"] == [(410, 439)]
    assert {s.rhythm for s in spans if "cudb" in s.patient and s.split != "train"} == {"vf"}
    assert "vf" in {rhythm for *_, rhythm in of("vfdb/422") + of("vfdb/424")}
    assert {s.patient for s in spans if s.source.name in ("mitdb/201", "mitdb/202")} == {
        "mitdb-201"
    }
