from pathlib import Path

import numpy as np
import pytest

from cpr_dl import InputError
from cpr_dl.datasets.public_data import resuscitation_spans
from cpr_dl.datasets.spans import Source, Span
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.bank import Artifact, Origin
from cpr_dl.synthesis.artifacts.harvest import SETTINGS, estimates_without_heartbeats, harvest

TIME_S = np.arange(round(60 * RATE_HZ)) / RATE_HZ
PHASE = 2 * np.pi * 1.8 * TIME_S
ARTIFACT = 0.3 * np.sin(PHASE + 1) + 0.1 * np.sin(2 * PHASE)


def heart(beats_s):
    since_s = TIME_S[:, None] - beats_s
    qrs = -since_s / 0.02 * np.exp(-((since_s / 0.02) ** 2) / 2)
    return np.sum(2 * qrs + 0.3 * np.exp(-(((since_s - 0.22) / 0.06) ** 2)), axis=1)


def estimates(beats_s, method, depth=None):
    depth = np.exp(np.cos(PHASE)) if depth is None else depth
    origin = Origin("case", "patient", "train", 100.0, 160.0, "manual")
    mixture = Artifact(ARTIFACT + heart(beats_s), {"depth": depth}, origin)
    return list(estimates_without_heartbeats(mixture, method))


def samples(origin):
    return slice(*(round((t - 100) * RATE_HZ) for t in (origin.start_s, origin.end_s)))


@pytest.mark.parametrize("method", SETTINGS)
def test_keeps_the_artifact_and_leaves_free_beats_out(method):
    kept = estimates(np.arange(0.3, 60, 0.93), method)
    assert sum(len(artifact.signal) for artifact in kept) > 50 * RATE_HZ
    for artifact in kept:
        where = samples(artifact.origin)
        assert artifact.origin.method == method
        assert (artifact.signal - ARTIFACT[where]).std() < 0.2 * ARTIFACT.std()
        np.testing.assert_array_equal(artifact.references["depth"], np.exp(np.cos(PHASE[where])))


@pytest.mark.parametrize("method", SETTINGS)
@pytest.mark.parametrize("compressions_a_beat", [1, 2])
def test_rejects_beats_that_keep_time_with_the_compressions(method, compressions_a_beat):
    beats_s = np.append(np.arange(0.3, 30, 0.93), np.arange(30.5, 60, compressions_a_beat / 1.8))
    kept = estimates(beats_s, method)
    assert 120 < max(artifact.origin.end_s for artifact in kept) < 131


@pytest.mark.parametrize("depth", [0 * PHASE, np.random.default_rng(0).standard_normal(len(PHASE))])
def test_a_reference_that_shows_no_compressions_yields_nothing(depth):
    assert estimates(np.arange(0.3, 60, 0.93), "mcramp", depth) == []


def test_test_spans_and_other_rhythms_are_never_read():
    absent = Source("absent", Path("absent.csv"))
    spans = [
        Span(absent, "patient", "test", 0, 60, "organised", "manual"),
        Span(absent, "patient", "train", 0, 60, "vf", "manual"),
        Span(absent, "patient", "train", 0, 60, "organised", "none"),
    ]
    assert len(harvest(spans)) == 0
    with pytest.raises(InputError, match="choose from mcramp"):
        harvest(spans, ["comb"])


def test_zoll_yields_manual_and_mechanical_artifacts_inside_their_spans(
    data_dir, zoll, monkeypatch
):
    monkeypatch.setattr(Source, "read", lambda source: {"zoll_x": zoll}[source.name])
    spans = resuscitation_spans(data_dir)
    bank = harvest(spans)
    for artifact in bank:
        origin = artifact.origin
        (span,) = (
            s
            for s in spans
            if s.source.name == origin.recording
            and s.start_s - 0.02 < origin.start_s < origin.end_s < s.end_s + 0.02
        )
        assert origin.split == span.split != "test"
        assert set(artifact.references) == {"impedance", "acceleration"}
    kinds = {(a.origin.method, a.origin.compressions) for a in bank.select("train")}
    assert kinds == {(method, style) for method in SETTINGS for style in ("manual", "mechanical")}
    # From 685 s to 697 s this heart beats once with each compression.
    assert not any(a.origin.start_s < 697 and a.origin.end_s > 685 for a in bank)
