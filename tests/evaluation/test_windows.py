"""The seeded windows of protocol 2."""

from collections import Counter

import numpy as np
import pytest

from cpr_dl.dsp.periodicity import compression_rate
from cpr_dl.evaluation import protocol, settings
from cpr_dl.evaluation.drawing import Drawer
from cpr_dl.evaluation.material import gather
from cpr_dl.evaluation.restoration import snr_db
from cpr_dl.synthesis.artifacts.bank import Artifact, ArtifactBank, Origin
from cpr_dl.synthesis.ecg.bank import EcgBank, Segment

# If these move, published figures no longer compare: restore the generators, or raise
# PROTOCOL_VERSION and publish again.
FINGERPRINTS = {
    2: {
        "none": 91.374,
        "real": 11.765,
        "manual": 31.951,
        "mechanical": 87.154,
        "fast_simulated": 63.238,
        "fast_real": 485.257,
    }
}
# The number of mixtures, the seconds of hearts, the real spans, and the mixtures' fingerprint.
PUBLIC_VAL = {2: (968, 18670, 11, 575.61)}


def wave(per_min, duration_s):
    return np.sin(2 * np.pi * per_min / 60 * np.arange(duration_s * 125) / 125)


def drawer(split):
    """A long record, a 9 s strip and one too short, under two patients' compressions."""
    segments = [
        Segment("sinus", "long", split, "long", 0, 0, 60 * 125),
        Segment("coarse_vf", "strip", split, "strip", 0, 0, 9 * 125),
        Segment("coarse_vf", "short", split, "short", 0, 0, 7 * 125),
    ]
    real = [
        Artifact(
            wave(per_min, 30),
            {"depth": wave(per_min, 30)},
            Origin(name, name, split, 0, 30, "manual"),
        )
        for name, per_min in (("first", 100), ("second", 120))
    ]
    sources = {"long": "holter", "strip": "cardially", "short": "holter"}
    return Drawer(split, EcgBank(segments, wave(283, 60)), ArtifactBank(real), sources)


@pytest.fixture(scope="module")
def trials():
    return drawer("test").trials()


def fingerprint(trials):
    """A projection that any sample moves, yet that tolerates rounding."""
    signals = []
    for _, mixture, _, useless, _ in trials:
        references = [*mixture.disturbance.references.values(), *(useless or {}).values()]
        signals += [mixture.ecg, *((x - x.mean()) / (x.std() or 1) for x in references)]
    joined = np.concatenate(signals)
    return float(joined @ np.sin(0.01 * np.arange(len(joined)) ** 1.5))


def test_the_mixtures_are_those_of_this_protocol_version(trials):
    found = {
        kind: fingerprint(t for t in trials if t.mixture.disturbance.kind == kind)
        for kind in ("none", *settings.ROUND)
    }
    assert found == pytest.approx(FINGERPRINTS[settings.PROTOCOL_VERSION], abs=1e-2)


def test_the_public_val_windows_are_those_of_this_protocol_version(data_dir):
    material = gather(data_dir, None, True, "val")
    drawn = Drawer.of(material).trials()
    hearts_s = sum(span.end_s - span.start_s for span in material.hearts)
    found = (len(drawn), hearts_s, len(material.real), fingerprint(drawn))
    assert found == pytest.approx(PUBLIC_VAL[settings.PROTOCOL_VERSION], abs=0.1)
    assert {span.split for span in (*material.hearts, *material.real, *material.ecg)} == {"val"}


def test_each_mixture_has_its_level_and_a_strip_keeps_its_length(trials):
    lengths = {t.mixture.clean.patient: len(t.mixture.ecg) / 125 for t in trials}
    assert (lengths["long"], lengths["strip"], "short" in lengths) == (14, 9, False)
    for trial in trials:
        given, truth = (x[protocol.SCORED] for x in (trial.mixture.ecg, trial.mixture.clean.ecg))
        if trial.mixture.disturbance.kind == "none":
            assert (given == truth).all()
        elif trial.source != "synthetic":
            assert snr_db(given, truth) == pytest.approx(-3)


def test_real_artifacts_come_from_every_patient_at_their_own_rate_and_fast(trials):
    rates = {}
    for _, mixture, patient, *_ in trials:
        kind, signal, references = vars(mixture.disturbance).values()
        if patient:
            rates.setdefault((kind, patient), []).append(60 * compression_rate(signal, 125))
            assert np.corrcoef(signal, references["depth"])[0, 1] == pytest.approx(1)
    assert rates["real", "first"] == pytest.approx([100] * len(rates["real", "first"]), abs=1)
    assert rates["real", "second"] == pytest.approx([120] * len(rates["real", "second"]), abs=1)
    for patient in ("first", "second"):
        assert (
            149
            < min(rates["fast_real", patient])
            < 155
            < 165
            < max(rates["fast_real", patient])
            < 171
        )


def test_each_round_offers_one_useless_reference(trials):
    counts = Counter(trial.mixture.clean.patient for trial in trials if trial.useless)
    assert (counts["long"], counts["strip"]) == (2, 2)


def test_quick_is_a_subset_and_splits_share_no_mixture(trials):
    def signals(drawn):
        return {
            t.mixture.ecg.tobytes()
            for t in drawn
            if "real" not in t.mixture.disturbance.kind and t.mixture.snr_db < 0
        }

    assert signals(drawer("test").trials(quick=True)) < signals(trials)
    assert not signals(drawer("val").trials(quick=True)) & signals(trials)
