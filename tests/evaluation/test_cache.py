"""When kept scores are used again, and when they are not."""

import hashlib
from dataclasses import replace

import pandas as pd
import pytest

from cpr_dl.datasets.spans import Source
from cpr_dl.evaluation import Candidate, cache, score_methods
from cpr_dl.files import bundled


def test_scores_are_kept_by_the_content_of_the_model(benchmark_cohort, tmp_path, monkeypatch):
    model, options = tmp_path / "model.onnx", {"parts": ["real"], "quick": True, **benchmark_cohort}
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


def test_a_filters_scores_outlive_new_code_that_gives_it_the_same_signals(
    benchmark_cohort, monkeypatch
):
    options = {"parts": ["real", "mixtures"], "quick": True, **benchmark_cohort}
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
