import numpy as np
import pytest

from cpr_dl import InputError
from cpr_dl.analysis.shock_waveform import fit_circuit, measure_discharge

FS = 100_000
CAPACITANCE_F, INTERNAL_OHM, CHARGED_V = 150e-6, 6.0, 1800.0


def biphasic(load_ohm):
    """A truncated exponential: 6 ms, a rest of 0.4 ms, and 4 ms reversed."""
    tau_s = CAPACITANCE_F * (INTERNAL_OHM + load_ohm)
    share = load_ohm / (INTERNAL_OHM + load_ohm)
    decay = CHARGED_V * share * np.exp(-np.arange(1000) / FS / tau_s)
    return np.r_[np.zeros(200), decay[:600], np.zeros(40), -decay[600:], np.zeros(200)]


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_truncated_exponential_has_its_analytic_measures(polarity):
    shock = measure_discharge(polarity * biphasic(50), FS, 50)
    tau_s = CAPACITANCE_F * 56
    stored_v = CHARGED_V * np.exp(-np.array([0, 0.006, 0.010]) / tau_s)
    energy_j = -np.diff(CAPACITANCE_F * stored_v**2 / 2) * 50 / 56
    charge_c = -np.diff(CAPACITANCE_F * stored_v) * [polarity, -polarity]
    expected = {
        "energy_j": energy_j,
        "charge_c": charge_c,
        "duration_s": [0.006, 0.004],
        "tilt": 1 - stored_v[1:] / stored_v[:-1],
        "initial_a": stored_v[:2] / 56 * [polarity, -polarity],
        "time_constant_s": [tau_s, tau_s],
    }
    for name, values in expected.items():
        assert [getattr(phase, name) for phase in shock.phases] == pytest.approx(values, rel=3e-3)
    assert shock.energy_j_per_ohm == pytest.approx(energy_j.sum() / 50, rel=3e-3)
    assert shock.charge_c == pytest.approx(np.abs(charge_c).sum(), rel=3e-3)
    assert shock.duration_s == pytest.approx(0.0104)
    assert shock.tilt == pytest.approx(1 - np.exp(-0.006 / tau_s))


def test_two_noisy_discharges_with_slow_edges_give_the_circuit():
    rng = np.random.default_rng(0)

    def recorded(load_ohm):
        blurred = np.convolve(biphasic(load_ohm), np.ones(4) / 4)
        return measure_discharge(blurred + rng.normal(0, 2, len(blurred)), FS, load_ohm)

    circuit = fit_circuit(recorded(25), recorded(100))
    assert circuit.capacitance_f == pytest.approx(CAPACITANCE_F, rel=0.01)
    assert circuit.internal_resistance_ohm == pytest.approx(INTERNAL_OHM, abs=0.5)


def test_a_chopped_waveform_has_two_phases():
    chopped = biphasic(50) * (np.arange(1440) % 20 < 10)
    assert len(measure_discharge(chopped, FS, 50).phases) == 2


def test_a_rectangular_pulse_has_no_tilt_and_gives_no_circuit():
    pulses = [measure_discharge(np.r_[0, np.full(500, 1e3), 0], FS, ohm) for ohm in (50, 100)]
    assert (pulses[0].energy_j, pulses[0].tilt) == pytest.approx((100, 0))
    with pytest.raises(InputError, match="not an exponential"):
        fit_circuit(*pulses)


@pytest.mark.parametrize(
    ("voltage", "load_ohm", "cause"),
    [
        ([], 50, "no discharge"),
        ([0] * 99, 50, "no discharge"),
        ([np.nan], 50, "gaps"),
        ([1], 0, "load"),
    ],
)
def test_unusable_discharges_are_refused(voltage, load_ohm, cause):
    with pytest.raises(InputError, match=cause):
        measure_discharge(voltage, FS, load_ohm)


def test_one_load_gives_no_circuit():
    with pytest.raises(InputError, match="two different loads"):
        fit_circuit(*[measure_discharge(biphasic(50), FS, 50)] * 2)
