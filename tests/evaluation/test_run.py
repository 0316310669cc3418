"""Protocol 2 on a made-up cohort, with methods whose harm is known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from cpr_dl import InputError, InputWarning
from cpr_dl.analysis.advice import Advice, AdviceRow
from cpr_dl.dsp.bands import band_limit
from cpr_dl.evaluation import compare, compare_methods, run
from cpr_dl.evaluation.protocol1 import run_benchmark
from tests.benchmark_cohort import HEARTS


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
def results(benchmark_cohort):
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
    return run_benchmark(methods, quick=True, protocol=2, **benchmark_cohort)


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


def test_a_gain_needs_enough_patients(benchmark_cohort):
    methods = lambda ecg, fs: ecg, lambda ecg, fs: 0.5 * ecg
    assert compare_methods(*methods, parts=["hearts"], **benchmark_cohort).verdict == "better"
    header, *rows = benchmark_cohort["manifest"].read_text().splitlines()
    small = benchmark_cohort["manifest"].with_name("small.csv")
    small.write_text("\n".join([header, *rows[-HEARTS + 1 :]]))
    with pytest.warns(InputWarning, match="classical advice"):
        found = compare_methods(
            *methods, parts=["hearts"], **benchmark_cohort | {"manifest": small}
        )
    assert found.verdict == "not enough patients"
    assert "takes 6 patients, and there are 5" in str(found)
    with pytest.raises(InputError, match="test split has no labelled span"):
        compare_methods("tasnet", "tasnet-lite", split="test", **benchmark_cohort)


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
