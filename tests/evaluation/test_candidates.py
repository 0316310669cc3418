"""What can be scored, and what each method is given."""

from types import SimpleNamespace

import numpy as np

from cpr_dl import clean
from cpr_dl.analysis.classical_advice import ClassicalAdvisor
from cpr_dl.datasets.spans import Span
from cpr_dl.evaluation import Candidate, score_methods
from cpr_dl.evaluation.candidates import Output, candidates_for, split_name
from cpr_dl.evaluation.judging import Entrant
from cpr_dl.evaluation.record_scores import score_record
from cpr_dl.evaluation.run import default_methods
from cpr_dl.filters import METHODS
from cpr_dl.recording import Recording
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg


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


def test_a_method_that_wants_several_references_gets_all_of_the_artifact(benchmark_cohort):
    counts = set()

    def spy(ecg, fs, references):
        counts.add(len(references))
        return ecg

    several = Candidate(
        "spy", spy, 0, True, "network", needs_reference=True, wants_several_references=True
    )
    score_methods([several], parts=["mixtures"], quick=True, **benchmark_cohort)
    assert counts == {1, 4}


def test_a_method_can_be_named_unless_a_file_is_called_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lr=0.1.onnx").touch()
    assert split_name("old=runs/lr=0.1/model.onnx") == ("old", "runs/lr=0.1/model.onnx")
    assert split_name("runs/lr=0.1/model.onnx")[0] == split_name("lr=0.1.onnx")[0] == ""
