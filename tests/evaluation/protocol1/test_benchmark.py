import json
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from cpr_dl import InputError, InputWarning
from cpr_dl.cli import main
from cpr_dl.datasets.labelled import labelled_spans
from cpr_dl.datasets.public_data import resuscitation_spans
from cpr_dl.datasets.spans import Span
from cpr_dl.evaluation import Candidate, protocol
from cpr_dl.evaluation.candidates import candidates_for
from cpr_dl.evaluation.protocol1 import run_benchmark
from cpr_dl.evaluation.protocol1.benchmark import _mixers
from cpr_dl.evaluation.protocol1.real_compressions import score_recording
from cpr_dl.evaluation.restoration import PERFECT_DB
from cpr_dl.recording import Recording
from cpr_dl.report.benchmark import write_results
from cpr_dl.runtime import clean
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

HOSTILE = "=<b>$x^$|"
GAIN = "mean_delta_snr_db"


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    """A cohort: in each split, patients with VF and with sinus rhythm, and one under CPR."""
    folder, rng = tmp_path_factory.mktemp("cohort"), np.random.default_rng(0)
    lines = ["file,patient,split,start_s,end_s,rhythm,compressions,units"]
    for split, count in (("train", 4), ("val", 2), ("test", 1)):
        made = simulate_artifact(rng, 3750, False, references=["depth"])
        cases = [("asystole", "manual", {"ecg": 0.3 * made.signal, **made.references})]
        for rhythm, kind in [("vf", "coarse_vf"), ("sinus", "sinus")] * count:
            cases.append((rhythm, "none", {"ecg": synthetic_ecg(rng, kind, 3750)}))
        for i, (rhythm, compressions, channels) in enumerate(cases):
            name = f"{split}{i}"
            table = pd.DataFrame({"time_s": 100 + np.arange(3750) / 125, **channels})
            table.to_csv(folder / f"{name}.csv", index=False)
            lines.append(f"{name}.csv,{HOSTILE}{name},{split},100,130,{rhythm},{compressions},mV")
    (folder / "cohort.csv").write_text("\n".join(lines))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CPR_DL_CACHE", str(folder / "cache"))
        yield folder / "cohort.csv"


@pytest.fixture(scope="module")
def mixers(manifest):
    return _mixers(labelled_spans(None, manifest, public=False), ("train", "val"), jobs=1)


@pytest.fixture(scope="module")
def results(manifest, mixers):
    mixtures = mixers[1].scored(protocol.QUICK)
    truths = {mixture.ecg.tobytes(): mixture.clean for mixture in mixtures}

    def truth(ecg, fs):
        return truths[ecg.tobytes()].ecg if ecg.tobytes() in truths else ecg

    def fails_on_vf(ecg, fs):
        if truths[ecg.tobytes()].rhythm == "coarse_vf":
            raise RuntimeError("no")
        return truth(ecg, fs)

    methods = [truth, fails_on_vf, "comb"]
    return run_benchmark(methods, quick=True, manifest=manifest, public=False, jobs=1)


@pytest.fixture(scope="module")
def written(manifest):
    """The command's folder, from a second run in two processes."""
    own = manifest.with_name("own.py")
    own.write_text(
        "from cpr_dl.evaluation import Candidate\n"
        "SHARE = 0.5\n"
        f"halve = Candidate({HOSTILE!r}, lambda ecg, fs: SHARE * ecg, delay_s=0.25)"
    )
    words = ["benchmark", "--quick", "--no-public", "--jobs", "2", "--method", "comb"]
    words += ["--protocol", "1"]
    paths = ["--method", f"{own}:halve", "--manifest", manifest, "-o", manifest.with_name("out")]
    with pytest.raises(SystemExit) as stop:
        main([*words, *map(str, paths)])
    assert not stop.value.code
    return manifest.with_name("out")


def test_the_identity_scores_zero(results):
    table = results.table[results.table.method == "none"]
    gains = table[table.measure.isin([GAIN, "mean_power_fall_db"])]
    assert set(gains.artifact) == {"all", "manual", "mechanical", "real"}
    assert (gains.value == 0).all()
    assert results.find("none", "median_output_snr_db", artifact="none").value == PERFECT_DB


def test_the_truth_scores_perfectly(results):
    assert results.find("truth", GAIN).value == pytest.approx(PERFECT_DB + 3)
    assert results.find("truth", "mean_correlation").value == pytest.approx(1)
    assert results.find("truth", "median_absolute_amsa_error_pct").value == 0
    assert results.find("truth", "forced_correct_pct", advisor="trees_clean").value == 100
    table = results.table
    shifts = table[table.measure.str.startswith("median_shift")].groupby("method").value.max()
    assert shifts["truth"] == pytest.approx(0, abs=1e-9)
    assert shifts["none"] > 0.5
    lead = results.find("truth", "mean_lead_db")
    assert lead.versus == "comb"
    assert lead.value == pytest.approx(PERFECT_DB + 3 - results.find("comb", GAIN).value)
    assert results.find("truth", "wilcoxon_p").value == pytest.approx(2 / 2**4)


def test_a_failure_is_counted_and_never_dropped(results):
    row = results.find("fails_on_vf", GAIN)
    assert (row.windows, row.failed, row.patients) == (12, 6, 4)
    assert row.value == pytest.approx((PERFECT_DB + 3) / 2)
    untouched = results.find(
        "fails_on_vf", "median_output_snr_db", artifact="none", rhythm="coarse_vf"
    )
    assert untouched.value == 0
    for measure in ("forced_correct_pct", "decided_correct_pct"):
        for where in ({"rhythm": "shockable"}, {"rhythm": "asystole", "recording": "val0.csv"}):
            assert results.find("fails_on_vf", measure, advisor="trees_clean", **where).value == 0
    on_windows, on_recordings = results.failures()
    assert on_windows.endswith("RuntimeError: no")
    assert "1 of 1 recordings" in on_recordings


@pytest.mark.parametrize(
    "function", [lambda e, _: e[1:], lambda e, _: e * np.nan, lambda e, _: None, lambda e, _: "x"]
)
def test_an_unusable_output_is_a_failure(function):
    assert Candidate("own", function).attempt(np.ones(9), 125, {}).error


def test_a_function_gets_copies_and_references_if_it_takes_them():
    def spoil(ecg, fs, channels):
        ecg -= channels["depth"]
        channels["depth"] *= 0
        return ecg

    spoil.delay_s = 0.25
    ecg, references = np.ones(3), {"depth": np.ones(3)}
    _, own, plain = candidates_for({"own": spoil, "plain": lambda ecg, fs, gain=1: ecg})
    assert own.attempt(ecg, 125, references).ecg.tolist() == [0] * 3
    assert ecg.all() and references["depth"].all()
    assert (own.delay_s, own.uses_reference, plain.uses_reference) == (0.25, True, False)


def test_classical_advice_is_fitted_on_the_train_split_alone(mixers):
    clean, mixtures = mixers[0].fitting(protocol.QUICK)
    assert all("train" in window.patient for window in [*clean, *(m.clean for m in mixtures)])
    assert [artifact.origin.split for artifact in mixers[0].real] == ["train"]


def test_two_runs_give_the_same_figures(results, written):
    second = pd.read_csv(written / "results.csv")
    first, second = (t[t.method.isin(["none", "comb"])] for t in (results.table, second))
    assert first.measure.tolist() == second.measure.tolist()
    for column in ("value", "low", "high", "lower_limit"):
        np.testing.assert_allclose(second[column], first[column], rtol=1e-5)


def test_the_files_say_what_was_run(written):
    table = pd.read_csv(written / "results.csv")
    assert not table.duplicated(list(table.columns[: table.columns.get_loc("value")])).any()
    assert set(table.delay_s[table.method == f"'{HOSTILE}"]) == {0.25}
    assert not table.failed.any()
    assert pd.read_csv(written / "decisions.csv").time_s.min() == 110
    assert json.loads((written / "run.json").read_text())["split"] == "val"
    markdown = (written / "results.md").read_text()
    assert "--method own.py:halve" in markdown
    assert r"| =\<b\>$x^$\| | 0.25 s | no |" in markdown
    assert str(written.parent) not in markdown


def test_the_report_stands_alone_and_names_stay_text(written):
    page = (written / "report.html").read_text()
    sources = re.findall(r'(?:src|href)="(.{5})', page)
    assert sources.count("data:") >= 9
    assert all(source.startswith(("data:", "#")) for source in sources)
    assert "=&lt;b&gt;" in page and "<b>" not in page
    assert f"'{HOSTILE}val1" in set(pd.read_csv(written / "windows.csv").patient)


def test_one_patient_with_one_rhythm_is_enough_for_a_full_run(manifest, tmp_path):
    header, *rows = manifest.read_text().splitlines()
    small = manifest.with_name("small.csv")
    small.write_text("\n".join([header, *(row for row in rows if row.startswith("val2"))]))
    with pytest.warns(InputWarning, match="classical advice is left out"):
        found = run_benchmark(["highpass"], manifest=small, public=False, jobs=1)
    row = found.find("highpass", GAIN)
    assert (row.patients, row.windows) == (1, 2 * protocol.FULL.headline)
    assert found.find("highpass", GAIN, artifact="real") is None
    write_results(found, tmp_path)
    assert re.findall("## (.*)", (tmp_path / "results.md").read_text())[-1].startswith("Other")
    with pytest.raises(InputError, match="test split has no 14 s"):
        run_benchmark([], split="test", manifest=small, public=False, jobs=1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--method", "tasnot"], "mcramp"),
        (["--method", "absent.py:f"], "cannot be loaded"),
        (["--method", "math:pi"], "not a function"),
        (["--split", "train"], "val or test"),
        (["--no-public"], "--manifest"),
        (["--jobs", "0"], "1 or more"),
        (["-o", __file__], "not a folder"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(run_cli, tmp_path, words, cause):
    code, _, err = run_cli("benchmark", "--method", "comb", "-o", tmp_path / "out", *words)
    assert (code, cause in err, (tmp_path / "out").exists()) == (2, True, False)


def test_a_network_is_judged_by_its_own_decisions_late_in_each_span(manifest):
    spans = [s for s in labelled_spans(None, manifest, False).resuscitation if s.split == "val"]
    # From the ECG alone, so steady a wave could be a heart, and is left in.
    (scores,) = score_recording(candidates_for(["tasnet-ref"])[1:], spans, quick=False)
    assert 110 <= scores.head.time_s.min() < 111
    assert 129 < scores.head.time_s.max() <= 130
    raw = spans[0].source.read()
    fall_db = 10 * np.log10(raw.ecg[250:].var() / clean(raw, method="tasnet-ref").ecg[250:].var())
    assert scores.falls.power_fall_db.item() == pytest.approx(fall_db, abs=0.1)
    assert fall_db > 1


@pytest.mark.parametrize(("quick", "first_s"), [(False, [7510, 7570]), (True, [7570, 7570])])
def test_a_mistimed_reference_is_not_handed_out(quick, first_s):
    wave = np.sin(np.arange(100 * 250) / 20)
    recording = Recording(wave, 250, 7500, {"co2": wave, "impedance": wave})
    source = SimpleNamespace(name="lifepak15", read=lambda: recording)
    spans = [Span(source, "pig", "test", t, t + 30, "vf", "mechanical") for t in (7500, 7560)]
    given = []

    def spy(ecg, fs, references):
        given.append((len(ecg) / fs, list(references)))
        return ecg

    scores = score_recording(candidates_for([spy]), spans, quick)
    assert [own.moments.table.time_s.min() for own in scores] == first_s
    assert given == [(7595 - 7557, ["impedance"])]


def test_the_device_filter_scores_as_measured_independently(data_dir, zoll):
    source = SimpleNamespace(name="zoll_x", read=lambda: zoll)
    spans = [
        Span(source, s.patient, s.split, s.start_s, s.end_s, s.rhythm, s.compressions)
        for s in resuscitation_spans(data_dir, ("train", "val"))
        if s.rhythm == "asystole"
    ]
    (scores,) = score_recording(candidates_for([]), spans, quick=False)
    assert scores.falls.device_fall_db.tolist() == pytest.approx(
        [8.3, 9.4, 10.9, 9.7, 6.4], abs=0.1
    )
