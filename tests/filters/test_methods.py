"""What every method must do."""

import subprocess
import sys
from dataclasses import asdict, fields

import numpy as np
import pytest

from cpr_dl import InputError, InputWarning
from cpr_dl.filters import METHODS, estimate_artifact

every_method = pytest.mark.parametrize("method", METHODS)
NEEDING = [name for name, method in METHODS.items() if method.needs_reference]


def case(fs=125.0, duration_s=20.0):
    time_s = np.arange(round(duration_s * fs)) / fs
    phase = 2 * np.pi * (1.8 * time_s + 0.1 * np.sin(time_s / 2))
    heart = 0.3 * np.sin(2 * np.pi * 6.3 * time_s + np.sin(time_s))
    artifact = np.sin(phase + 0.7) + 0.3 * np.sin(2 * phase)
    references = {
        "impedance": 80 + np.cos(phase) + 0.4 * np.cos(2 * phase + 1),
        "acceleration": 2818 - 200 * np.cos(phase) - 150 * np.cos(2 * phase),
    }
    return heart + artifact, artifact, references


def gain_db(artifact, estimate):
    later = slice(len(artifact) // 5, -len(artifact) // 10)
    return 10 * np.log10(np.nanmean(artifact[later] ** 2) / np.nanvar((artifact - estimate)[later]))


@every_method
def test_removes_artifact_equally_at_any_rate(method):
    gains = []
    for fs in (61.038, 125.0, 360.0, 1000.0):
        ecg, artifact, references = case(fs)
        gains.append(gain_db(artifact, estimate_artifact(method, ecg, fs, references)))
    assert min(gains) > (4 if method == "tv" else 8)
    assert np.ptp(gains) < 0.2 * min(gains)


@pytest.mark.parametrize("method", [name for name in METHODS if name not in NEEDING])
def test_works_from_the_ecg_alone(method):
    ecg, artifact, _ = case()
    assert gain_db(artifact, estimate_artifact(method, ecg, 125)) > (4 if method == "tv" else 8)


@pytest.mark.parametrize("method", ["kalman-alr", "kalman-ats"])
@pytest.mark.parametrize("fit", ["fixed", "mle"])
@pytest.mark.parametrize("recursion", ["predictor", "filter", "smoother"])
def test_every_kalman_fit_and_recursion_separates(method, fit, recursion):
    _, artifact, references = case(duration_s=10)
    ecg = artifact + 0.5 * np.random.default_rng(0).standard_normal(len(artifact))
    estimate = estimate_artifact(method, ecg, 125, references, fit=fit, recursion=recursion)
    assert gain_db(artifact, estimate) > 8


@every_method
def test_units_do_not_matter_and_the_input_is_left_alone(method):
    ecg, _, references = case()
    for signal in (ecg, *references.values()):
        signal.flags.writeable = False
    rescaled = {name: 5 - 1e-4 * channel for name, channel in references.items()}
    np.testing.assert_allclose(
        estimate_artifact(method, 1000 * ecg, 125, rescaled) / 1000,
        estimate_artifact(method, ecg, 125, references),
        atol=1e-4,
    )


@every_method
def test_gaps_stay_gaps_and_do_not_spread(method):
    ecg, artifact, references = case(duration_s=60)
    ecg[:40] = ecg[900] = ecg[1500:3800] = ecg[-3:] = np.nan
    ecg[1000] = np.inf
    references["impedance"][1200:4000] = references["acceleration"][600:700] = np.nan
    estimate = estimate_artifact(method, ecg, 125, references)
    np.testing.assert_array_equal(np.isfinite(estimate), np.isfinite(ecg))
    assert np.nanmax(np.abs(estimate)) < 3
    assert gain_db(artifact[4500:], estimate[4500:]) > 4


@every_method
@pytest.mark.parametrize("length", [0, 1, 2, 3, 11, 130, 400])
def test_any_length_and_a_flat_or_absent_line(method, length):
    ecg, _, references = case()
    references = {name: channel[:length] for name, channel in references.items()}
    for line in (ecg[:length], np.zeros(length), np.full(length, np.nan)):
        estimate = estimate_artifact(method, line, 125, references)
        np.testing.assert_array_equal(np.isfinite(estimate), np.isfinite(line))
        assert np.all(np.abs(estimate[line == 0]) < 1e-9)


@every_method
def test_a_long_pause_and_a_shock_are_forgotten(method):
    ecg, artifact, references = case(duration_s=400)
    pause = slice(30 * 125, 360 * 125)
    ecg[pause] -= artifact[pause]
    for channel in references.values():
        channel[pause] = channel.mean()
        channel[20000:20100] += 200 * channel.std()
    ecg[20000:20100] = 300
    estimate = estimate_artifact(method, ecg, 125, references)
    assert np.isfinite(estimate).all()
    assert gain_db(artifact[-3000:], estimate[-3000:]) > 4


@pytest.mark.parametrize("method", NEEDING)
def test_references_missing_flat_or_of_one_kind(method):
    ecg, artifact, references = case()
    for none in (None, {}, {"co2": artifact}):
        with pytest.raises(InputError, match=f"{method} needs a reference channel"):
            estimate_artifact(method, ecg, 125, none)
    dead = {"depth": np.full(len(ecg), 3.0), "pressure": np.full(len(ecg), np.nan)}
    with pytest.warns(InputWarning, match="flat or missing"):
        assert not estimate_artifact(method, ecg, 125, dead).any()
    least_db = 6 if METHODS[method].wants_several_references else 8
    for name, channel in (*references.items(), ("common_mode", references["impedance"])):
        estimate = estimate_artifact(method, ecg, 125, dead | {name: channel})
        assert gain_db(artifact, estimate) > least_db


@every_method
def test_the_stated_delay_covers_what_it_reads_ahead(method):
    ecg, _, references = case(duration_s=60)
    changed = np.where(np.arange(len(ecg)) < 40 * 125, ecg, -ecg)
    settled = slice(round((40 - METHODS[method].delay_s()) * 125))
    before, after = (estimate_artifact(method, x, 125, references)[settled] for x in (ecg, changed))
    # The zero-phase band limits, which the delay leaves out, account for the tolerance.
    assert np.abs(before - after).max() < 0.03


@every_method
def test_options_survive_a_trip_through_text(method):
    defaults = METHODS[method].options()
    assert METHODS[method].parse({k: str(v) for k, v in asdict(defaults).items()}) == defaults


@every_method
def test_each_option_gives_finite_output_at_its_limits(method):
    ecg, _, references = case(duration_s=4)
    for option in fields(METHODS[method].options):
        for limit in option.metadata.get("limits", ()):
            if (option.name, limit) not in (("finest_s", 10), ("coarsest_s", 0)):
                estimate = estimate_artifact(method, ecg, 125, references, **{option.name: limit})
                assert np.abs(estimate).max() < 100, (option.name, limit)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("mcramp", {"tap": 3}, "no option 'tap'; it has .*taps"),
        ("mcramp", {"iterations": 2.5}, "a whole number from 1 to 256"),
        ("mcramp", {"iterations": True}, "a whole number"),
        ("mcramp", {"taps": ""}, "several with commas"),
        ("mcramp", {"adaptive_window": "maybe"}, "true or false"),
        ("mcramp", {"past_s": "nan"}, "past_s is 'nan'"),
        ("mcramp", {"past_s": None}, "past_s is None"),
        ("lms", {"rate_hz": 110}, "from 0.5 to 3.3, or none"),
        ("kalman-alr", {"fit": "best"}, "one of scaled, fixed, mle"),
        ("tv", {"finest_s": 2, "coarsest_s": 1}, "band is empty"),
        ("wavelet", {}, "choose from mcramp"),
    ],
)
def test_bad_options_are_named(method, options, message):
    with pytest.raises(InputError, match=message):
        estimate_artifact(method, np.zeros(10), 125, **options)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((np.zeros((2, 9)), 125), r"shape \(2, 9\)"),
        ((["a"], 125), "not numbers"),
        ((np.zeros(9), None), "fs is None"),
        ((np.zeros(9), np.nan), "fs is nan"),
        ((np.zeros(9), 125, {"depth": np.zeros(8)}), "'depth' has 8 samples"),
    ],
)
def test_bad_signals_are_named(given, message):
    with pytest.raises(InputError, match=message):
        estimate_artifact("comb", *given)


def test_highpass_halves_its_cutoff_and_shifts_nothing():
    time_s = np.arange(5000) / 250
    for hz, kept in ((1.0, 0.0), (4.3, 0.5), (12.0, 1.0)):
        wave = np.sin(2 * np.pi * hz * time_s)
        cleaned = wave - estimate_artifact("highpass", wave, 250)
        np.testing.assert_allclose(cleaned[100:-100], kept * wave[100:-100], atol=0.05)


def test_listing_the_methods_loads_nothing_heavy():
    code = "import sys, cpr_dl.filters; sys.exit('numba' in sys.modules or 'scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
