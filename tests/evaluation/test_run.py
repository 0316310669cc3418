"""Protocol 2 on a made-up cohort, with methods whose harm is known."""

import hashlib
import json
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from cpr_dl import InputError, InputWarning, clean
from cpr_dl.analysis.advice import Advice, AdviceRow
from cpr_dl.analysis.classical_advice import ClassicalAdvisor
from cpr_dl.analysis.compressions.periods import Compressions
from cpr_dl.datasets.spans import Source, Span
from cpr_dl.dsp.bands import band_limit
from cpr_dl.evaluation import (
    Candidate,
    cache,
    compare,
    compare_methods,
    compression_detection,
    run,
    score_methods,
)
from cpr_dl.evaluation.candidates import Output, candidates_for, split_name
from cpr_dl.evaluation.compression_detection import score_periods
from cpr_dl.evaluation.judging import Entrant
from cpr_dl.evaluation.protocol1 import run_benchmark
from cpr_dl.evaluation.record_scores import score_record
from cpr_dl.evaluation.run import default_methods
from cpr_dl.files import bundled
from cpr_dl.filters import METHODS
from cpr_dl.recording import Recording
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

HOSTILE = "=<b>|"
HEARTS = 6


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """Each split has VF, beating hearts with wander and impedance, and one patient under CPR."""
    folder, rng = tmp_path_factory.mktemp("cohort"), np.random.default_rng(0)
    lines, time_s = (
        ["file,patient,split,start_s,end_s,rhythm,compressions,units"],
        np.arange(3750) / 125,
    )
    for split, hearts in (("train", 2), ("val", HEARTS)):
        made = simulate_artifact(rng, 3750, False, references=["depth"])
        cases = [("asystole", "manual", {"ecg": 0.3 * made.signal, **made.references})]
        cases += [("vf", "none", {"ecg": synthetic_ecg(rng, "coarse_vf", 3750)}) for _ in range(2)]
        for _ in range(hearts):
            breaths = np.sin(2 * np.pi * 0.2 * time_s)
            ecg = synthetic_ecg(rng, "sinus", 3750) + 2 * breaths
            cases.append(("sinus", "none", {"ecg": ecg, "impedance": breaths}))
        for i, (rhythm, compressions, channels) in enumerate(cases):
            name = f"{split}{i}"
            table = pd.DataFrame({"time_s": 100 + time_s, **channels})
            table.to_csv(folder / f"{name}.csv", index=False)
            lines.append(f"{name}.csv,{HOSTILE}{name},{split},100,130,{rhythm},{compressions},mV")
    (folder / "cohort.csv").write_text("\n".join(lines))
    return {"manifest": folder / "cohort.csv", "public": False, "jobs": 1}


def advising(rhythm, p_shockable, decision):
    """A method that changes nothing, and always says the same."""

    def method(ecg, fs):
        said = (p_shockable, 0, 0, 0, rhythm, decision, "analysed", False, False, False)
        rows = [AdviceRow(time_s, *said) for time_s in np.arange(0.5, len(ecg) / fs, 0.5)]
        return SimpleNamespace(ecg=ecg, advice=Advice.from_rows(rows))

    return method


def broken(ecg, fs):
    raise RuntimeError("no")


@pytest.fixture(scope="module")
def results(cohort):
    methods = {
        "keeps": lambda ecg, fs: 0.72 * ecg,
        "erases": lambda ecg, fs: 0.69 * ecg,
        "detrends": lambda ecg, fs: band_limit(ecg, fs, 0.5, None),
        "trusts": lambda ecg, fs, references=None: ecg * (not references),
        "needs": lambda ecg, fs, references: ecg,
        "shocks": advising("shockable", 1.0, "shock"),
        "flatlines": advising("asystole", 0.0, "no_shock"),
        "hesitates": advising("organised", 0.4, "undecided"),
        "broken": broken,
    }
    return run_benchmark(methods, quick=True, protocol=2, **cohort)


def erased(results, method, **where):
    return results.find(method, "erased_pct", part="hearts", **where)


def test_a_heart_is_erased_at_half_its_power_and_not_by_losing_its_wander(results):
    found = {name: erased(results, name).value for name in ("none", "keeps", "erases", "detrends")}
    assert found == {"none": 0, "keeps": 0, "erases": 100, "detrends": 0}
    assert (erased(results, "none").patients, erased(results, "none").windows) == (HEARTS, 18)


def test_a_record_is_run_alone_and_with_its_own_reference(results):
    assert erased(results, "trusts").value == 0
    assert erased(results, "trusts", reference="impedance").value == 100
    assert erased(results, "trusts", reference="pressure") is None
    assert erased(results, "needs") is None
    assert erased(results, "needs", reference="given").value == 0
    gains = [
        results.find("trusts", "mean_delta_snr_db", reference=r).value
        for r in ("none", "given", "useless")
    ]
    assert gains == pytest.approx([0, 3, 3])


def test_own_advice_is_counted_as_it_was_given(results):
    def percent(method, measure, **where):
        return results.find(method, f"{measure}_pct", **where).value

    assert percent("shocks", "ever_shocked", part="hearts") == 100
    assert percent("flatlines", "ever_shocked", part="hearts") == 0
    assert percent("flatlines", "named_asystole", part="hearts") == 100
    assert percent("shocks", "forced_correct", source="synthetic", artifact="fast_real") == 0
    assert percent("shocks", "forced_correct", rhythm="asystole", part="real") == 0
    assert percent("hesitates", "advised_correct", rhythm="organised") == 0
    assert percent("shocks", "decided_correct", rhythm="vf") == 100
    assert percent("hesitates", "forced_correct", rhythm="organised") == 100
    assert percent("hesitates", "undecided") == 100
    assert results.find("hesitates", "decided_correct_pct") is None


def test_trees_advise_after_a_method_that_gives_no_advice(results):
    advisors = results.windows.groupby("method").advisor.unique()
    assert (list(advisors["none"]), list(advisors["shocks"])) == (["trees"], ["head"])


def test_a_failure_counts_as_harm(results):
    row = erased(results, "broken")
    assert (row.value, row.failed) == (100, row.windows)
    assert results.find("broken", "mean_delta_snr_db").value == 0
    assert results.find("broken", "forced_correct_pct").value == 0
    (line,) = results.failures()
    assert line.startswith("broken failed on") and line.endswith("RuntimeError: no")


def test_the_worst_hearts_are_kept_to_look_at(results):
    heart, *_, median = results.strips["erases"]
    np.testing.assert_allclose(heart.cleaned, 0.69 * heart.mixture.ecg, atol=1e-9)
    assert heart.delta_snr_db == pytest.approx(20 * np.log10(0.69))
    assert median.rank == "median"


def test_harm_makes_a_method_worse_whatever_it_gains(results):
    found = compare(results, "erases", "none")
    verdicts = {row.title: row.verdict for row in found.differences}
    assert verdicts["Beating heart loses half its power, %"] == "worse"
    assert verdicts["Mean ΔSNR, pooled artifacts, dB"] == "better"
    assert str(found).startswith("erases is worse than none.")
    assert compare(results, "flatlines", "flatlines").verdict == "not shown to differ"


def test_a_steady_difference_of_a_tenth_of_a_decibel_is_none(results):
    (gain,) = (
        row
        for row in compare(results, "erases", "keeps").differences
        if row.title == "Mean ΔSNR, pooled artifacts, dB"
    )
    assert 0 < gain.low < gain.high < 0.3
    assert gain.verdict == "not shown to differ"


def test_a_gain_needs_enough_patients(cohort):
    methods = lambda ecg, fs: ecg, lambda ecg, fs: 0.5 * ecg
    assert compare_methods(*methods, parts=["hearts"], **cohort).verdict == "better"
    header, *rows = cohort["manifest"].read_text().splitlines()
    small = cohort["manifest"].with_name("small.csv")
    small.write_text("\n".join([header, *rows[-HEARTS + 1 :]]))
    with pytest.warns(InputWarning, match="classical advice"):
        found = compare_methods(*methods, parts=["hearts"], **cohort | {"manifest": small})
    assert found.verdict == "not enough patients"
    assert "takes 6 patients, and there are 5" in str(found)
    with pytest.raises(InputError, match="test split has no labelled span"):
        compare_methods("tasnet", "tasnet-lite", split="test", **cohort)


def test_doubted_labels_are_told_by_the_table_alone():
    windows = pd.DataFrame(
        [
            ("cudb/cu20", "coarse_vf", "holter"),
            ("vfdb/418", "sinus", "holter"),
            ("vfdb/607", "asystole", "holter"),
            ("vfdb/607", "rapid_vt", "holter"),
            ("cudb/cu21", "coarse_vf", "holter"),
            ("cudb/cu20", "coarse_vf", "cohort"),
        ],
        columns=["record", "rhythm", "source"],
    )
    assert run._is_doubted(windows).tolist() == [True] * 3 + [False] * 3


def test_doubted_windows_are_reported_apart(results):
    doubting = results.windows.assign(doubted=results.windows.record == "val3.csv")
    apart = replace(results, windows=doubting)
    counts = [erased(apart, "none", labels=x).windows for x in ("trusted", "doubted", "all")]
    assert counts == [15, 3, 18]


def test_scores_are_kept_by_the_content_of_the_model(cohort, tmp_path, monkeypatch):
    model, options = tmp_path / "model.onnx", {"parts": ["real"], "quick": True, **cohort}
    model.write_bytes(bundled("exported_models", "tasnet.onnx").read_bytes())
    first = score_methods([model], **options)
    assert first.find(f"{tmp_path.name}/model.onnx", "mean_power_fall_db", part="real").value > 1

    (weights,) = first.run["weights"].values()
    assert weights == [f"model@{hashlib.sha256(model.read_bytes()).hexdigest()[:12]}"]

    monkeypatch.setattr(Candidate, "attempt", lambda *_: pytest.fail("it was run again"))
    again = score_methods(["named=tasnet"], **options)
    pd.testing.assert_frame_equal(*(x.windows.drop(columns="method") for x in (first, again)))
    model.write_bytes(bundled("exported_models", "tasnet-lite.onnx").read_bytes())
    with pytest.raises(pytest.fail.Exception):
        score_methods([model], **options)


def test_a_filters_scores_outlive_new_code_that_gives_it_the_same_signals(cohort, monkeypatch):
    options = {"parts": ["real", "mixtures"], "quick": True, **cohort}
    score_methods(["comb"], **options)
    digest = cache._code_digest
    monkeypatch.setattr(cache, "_code_digest", lambda for_filter: digest(True) * for_filter)
    monkeypatch.setattr(Candidate, "attempt", lambda *_: pytest.fail("it was run again"))
    score_methods(["comb"], **options)

    read = Source.read
    monkeypatch.setattr(cache, "_code_digest", lambda for_filter: for_filter and digest(True))
    monkeypatch.setattr(Source, "read", lambda self: replace(one := read(self), ecg=2 * one.ecg))
    with pytest.raises(pytest.fail.Exception):
        score_methods(["comb"], **options | {"parts": ["real"]})


def test_scores_depend_on_the_code_that_their_method_runs():
    of_filter, of_network = (set(cache.sources_behind(x)) for x in (True, False))
    shared = {
        "filters.kalman_alr",
        "dsp.resample",
        "analysis.advice.asystole",
        "evaluation.judging",
    }
    assert shared | {"analysis.vf.features.rate"} <= of_filter <= of_network
    assert {
        "analysis.advice.advisor",
        "runtime.model",
        "recording.readers.zoll",
    } <= of_network - of_filter


def test_every_filter_is_scored_by_default_as_clean_runs_it():
    push = np.sin(2 * np.pi * 1.8 * np.arange(1750) / 125)
    ecg = push + synthetic_ecg(np.random.default_rng(0), "sinus", 1750)
    filters = [c for c in candidates_for(default_methods()) if c.family == "classical"]
    assert [candidate.name for candidate in filters] == list(METHODS)
    for candidate in filters:
        expected = clean(ecg, 125, candidate.name, {"depth": push}).ecg
        np.testing.assert_array_equal(candidate.attempt(ecg, 125, {"depth": push}).ecg, expected)


def test_a_shock_that_is_advised_and_withdrawn_counts_for_trees_as_for_a_network():
    vf = synthetic_ecg(np.random.default_rng(0), "coarse_vf", 3750)
    ecg = np.where(np.arange(3750) < 15 * 125, vf, 0)
    always = SimpleNamespace(predict_proba=lambda x: np.ones((len(x), 2)))
    unfiltered = candidates_for([])[0]
    windows = [ecg[:2500], ecg], [np.array([10, 20]), np.array([20, 30])]
    rows = Entrant(unfiltered, ClassicalAdvisor(always)).advice([Output(ecg)] * 2, *windows)
    assert [row["ever_shock"] for row in rows] == [True, False]
    assert "shock" not in [row["decision"] for row in rows]


def test_a_mistimed_reference_is_not_handed_out():
    wave = np.sin(np.arange(100 * 250) / 20)
    recording = Recording(wave, 250, 7500, {"co2": wave, "impedance": wave})
    source = SimpleNamespace(name="lifepak15", lead=None, read=lambda: recording)
    spans = [Span(source, "pig", "test", t, t + 30, "vf", "mechanical") for t in (7500, 7560)]
    given = []

    def spy(ecg, fs, references=None):
        given.append((len(ecg) / fs, list(references)))
        return ecg

    (rows,) = score_record([Entrant(candidates_for([spy])[1])], spans, "real", "defibrillators")
    assert rows.groupby("reference").start_s.min().to_dict() == {"none": 7500, "given": 7560}
    assert given == [(92, []), (7592 - 7557, ["impedance"])]


def test_any_method_of_clean_can_be_scored():
    _, auto, chain, thesis = candidates_for(["auto", "mcramp+tasnet", "mcramp-thesis"])
    assert (auto.advises, auto.uses_reference, auto.needs_reference) == (True, True, False)
    assert (chain.name, chain.advises, chain.needs_reference) == ("mcramp+tasnet", True, True)
    assert (thesis.advises, thesis.wants_several_references) == (False, True)
    push = np.sin(2 * np.pi * 1.8 * np.arange(1750) / 125)
    out = chain.attempt(push, 125, {"depth": push})
    np.testing.assert_array_equal(out.ecg, clean(push, 125, "mcramp+tasnet", {"depth": push}).ecg)


def test_a_method_that_wants_several_references_gets_all_of_the_artifact(cohort):
    counts = set()

    def spy(ecg, fs, references):
        counts.add(len(references))
        return ecg

    several = Candidate(
        "spy", spy, 0, True, "network", needs_reference=True, wants_several_references=True
    )
    score_methods([several], parts=["mixtures"], quick=True, **cohort)
    assert counts == {1, 4}


def test_a_method_can_be_named_unless_a_file_is_called_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lr=0.1.onnx").touch()
    assert split_name("old=runs/lr=0.1/model.onnx") == ("old", "runs/lr=0.1/model.onnx")
    assert split_name("runs/lr=0.1/model.onnx")[0] == split_name("lr=0.1.onnx")[0] == ""


def test_the_command_compares_and_writes_its_files(cohort, run_cli, tmp_path):
    (tmp_path / "own.py").write_text("def halve(ecg, fs):\n    return ecg / 2\n")
    methods = ["--method", f"half{HOSTILE[1:]}={tmp_path}/own.py:halve", "--against", "highpass"]
    where = ["--manifest", cohort["manifest"], "--no-public", "-o", tmp_path / "out"]
    code, out, _ = run_cli("benchmark", "--quick", "--jobs", 1, *methods, *where)
    assert code == 0
    assert "half<b>| is worse than highpass." in out
    written = {path.name: path.read_text("utf-8-sig") for path in (tmp_path / "out").iterdir()}
    assert json.loads(written["run.json"])["protocol_version"] == 2
    assert not any(str(tmp_path) in text for text in written.values())
    assert "<b>" not in written["report.html"]
    assert r"## half\<b\>\| against highpass" in written["results.md"]
    assert re.findall('src="(.{5})', written["report.html"]) == ["data:"] * 2
    assert re.search(
        r"half its power, % \| 100.0 \| 0.0 \| [\d.]+ highpass \| 6 \| 18", written["results.md"]
    )
    table = pd.read_csv(tmp_path / "out/results.csv")
    own = table[(table.method == "half<b>|") & (table.measure == "erased_pct")]
    assert own[own.labels == "all"].patient.tolist() == [
        f"'{HOSTILE}val{3 + i}" for i in range(HEARTS)
    ]
    assert own[own.versus == "highpass"].windows.tolist() == [18]


def test_detection_is_scored_once_for_the_first_network_with_a_head(
    run_cli, data_dir, tmp_path, monkeypatch
):
    asked = []

    def scorer(folder, splits, model, skip_missing):
        asked.append((splits, model))
        whole_s, true_s = np.array([[0.0, 100]]), np.array([[0.0, 40]])
        found = Compressions(np.empty(0), np.array([[0.0, 45]]), whole_s)
        labels = dict.fromkeys(("split", "group", "reference", "record", "patient"), "x")
        return pd.DataFrame([labels | score_periods(found, true_s, whole_s)])

    monkeypatch.setattr(compression_detection, "score_compression_detection", scorer)
    words = ["--method", "tasnet-lite", "--method", "auto", "--method", "tasnet", "-o", tmp_path]
    for _ in range(2):
        assert (
            "| x | x | 95.0 | 0.0 | 4.0 |" in run_cli("benchmark", "--part", "detection", *words)[1]
        )
    assert asked == [(("val",), "auto")]
    assert pd.read_csv(tmp_path / "results.csv").set_index("measure").value["added_s"] == 4


def test_a_data_folder_of_the_first_release_gets_protocol_1(run_cli, tmp_path):
    (tmp_path / "ludb").mkdir()
    with pytest.warns(InputWarning, match="lacks cardially, challenge2015, so protocol 1 is run"):
        run_cli("benchmark", "--method", "comb", "--data", tmp_path, "-o", tmp_path / "out")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--protocol", "3"], "choose 1 or 2"),
        (["--protocol", "1", "--against", "tasnet"], "protocol 2"),
        (["--part", "lungs"], "hearts, mixtures, real"),
        (["--against", "comb"], "nothing to compare"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(run_cli, tmp_path, words, cause):
    code, _, err = run_cli("benchmark", "--method", "comb", "-o", tmp_path / "out", *words)
    assert (code, cause in err, (tmp_path / "out").exists()) == (2, True, False)
