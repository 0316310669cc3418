import ast
import inspect
from dataclasses import fields

import numpy as np
import pytest

from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.protocol1.mixer import Mixer
from cpr_dl.evaluation.restoration import correlation, snr_db, spectral_correlation
from cpr_dl.synthesis.artifacts.bank import ArtifactBank
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings, Style
from cpr_dl.synthesis.ecg.synthetic import synthetic_bank

# If these move, published figures no longer compare: restore the generators, or raise
# PROTOCOL_VERSION and publish again.
FINGERPRINTS = {
    1: {"asystole": 0.3126, "manual": -112.2095, "mechanical": 57.9193, "none": -0.2493}
}


def draw(split, size=protocol.QUICK):
    bank = synthetic_bank(split, 1, 30)
    # Each class draws artifacts of its own, so the fingerprints hold for these five.
    classes = ("coarse_vf", "rapid_vt", "sinus", "other", "asystole")
    bank.segments = [segment for segment in bank.segments if segment.aha_class in classes]
    return Mixer(split, bank, ArtifactBank()).scored(size)


def fingerprint(signals):
    """A projection that any sample moves, yet that tolerates rounding."""
    joined = np.concatenate(list(signals))
    return float(joined @ np.sin(0.01 * np.arange(len(joined)) ** 1.5))


def fingerprints():
    mixtures = draw("test", protocol.Size(4, 0, 0, 0, 0))
    found = {
        "asystole": fingerprint(m.clean.ecg for m in mixtures if "synthetic_" in m.clean.rhythm)
    }
    for kind in ("manual", "mechanical", "none"):
        drawn = [m.disturbance for m in mixtures if m.disturbance.kind == kind]
        found[kind] = fingerprint(x for d in drawn for x in (d.signal, *d.references.values()))
    return found


def test_the_test_mixtures_are_those_of_this_protocol_version():
    assert fingerprints() == pytest.approx(FINGERPRINTS[protocol.PROTOCOL_VERSION], abs=1e-3)


@pytest.mark.parametrize("settings", [SimulatorSettings, Style])
def test_no_simulator_setting_is_left_to_its_default(settings):
    given = [
        {keyword.arg for keyword in node.keywords}
        for node in ast.walk(ast.parse(inspect.getsource(protocol)))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == settings.__name__
    ]
    assert given
    assert all(names == {field.name for field in fields(settings)} for names in given)


def test_each_mixture_has_its_level_and_one_reference():
    mixtures = draw("val")
    for mixture in mixtures:
        given, truth = mixture.ecg[protocol.SCORED], mixture.clean.ecg[protocol.SCORED]
        assert len(mixture.ecg) == 14 * 125
        assert len(mixture.disturbance.references) == 1
        if mixture.disturbance.kind == "none":
            assert (given == truth).all()
        elif "asystole" in mixture.clean.rhythm:
            level_mv = np.sqrt(np.mean((given - truth) ** 2))
            assert level_mv == pytest.approx(0.4 / 10 ** (mixture.snr_db / 20))
        else:
            assert snr_db(given, truth) == pytest.approx(mixture.snr_db)
    offered = {name for mixture in mixtures for name in mixture.disturbance.references}
    assert offered == set(protocol.REFERENCE_KINDS)


def test_quick_is_a_subset_and_splits_share_no_artifact():
    larger = draw("val", protocol.Size(2, 1, 0, 0, 0))
    assert {m.ecg.tobytes() for m in draw("val")} < {m.ecg.tobytes() for m in larger}
    val, test = ({m.disturbance.signal.tobytes() for m in draw(s)} for s in ("val", "test"))
    assert val & test == {np.zeros(protocol.WINDOW).tobytes()}


def test_the_restoration_measures_in_closed_form():
    phase = 2 * np.pi * 5 * np.arange(1500) / 125
    truth = np.sin(phase)
    assert snr_db(0.9 * truth, truth) == pytest.approx(20)
    assert correlation(np.sin(phase + np.pi / 3), truth) == pytest.approx(0.5)
    assert spectral_correlation(np.cos(phase), truth, 125) == pytest.approx(1)
    assert correlation(0 * truth, truth) == 0
