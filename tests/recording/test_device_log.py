"""Energies, depths, trends and marks, on the clock of the waveforms."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from cpr_dl import read

pytestmark = pytest.mark.filterwarnings("ignore::cpr_dl.InputWarning")


def drifting_zoll(early_s, has_compressions=True):
    """70 minutes, with a shock at 3,900 s. An event at `t` is stamped `early_s(t)` too early."""

    def header(time_s, stamp_s=None):
        date = datetime(2024, 1, 31) + timedelta(seconds=int(time_s))
        stamp_s = time_s - early_s(time_s) if stamp_s is None else stamp_s
        return {"StdHdr": {"MsecTime": round(1000 * stamp_s), "DevDateTime": date.isoformat()}}

    def trend(value, state):
        return {"TrendData": {"Val": {"#text": value, "@UnitsVal": "kPa"}, "DataState": state}}

    scales = [{"ChanType": 1, "ScalarType": 1, "Scalar": 2500}]
    scales += [{"ChanType": 15, "ScalarType": 2, "Scalar": 10}]
    waves = [
        {"WaveRec": {"WaveType": kind, "SampleTime": 4000, "UnpackedSamples": counts * 250}}
        for kind, counts in ((1, [0, 90, 400]), (15, [350, -40, -6900]))
    ]
    records = [("DataChannels", {"DataChannel": scales})]
    records += [("ContinWaveRec", header(t, t) | {"Waveform": waves}) for t in range(3801, 4200, 3)]
    records += [
        ("CprCompression", header(t) | {"TimeStamp": round(1000 * t), "CompDisp": 2000})
        for t in np.r_[10:3885:0.55, 3905:4200:0.55].tolist() * has_compressions
    ]
    records += [
        ("TrendRpt", header(t) | {"Trend": {"Etco2": trend(4, "valid"), "Resp": trend(9, "---")}})
        for t in np.arange(100, 4200, 30.37).tolist()
    ]
    records += [
        ("DefibFireEvt", header(3900) | {"EnergySel": 200, "EnergyDel": 2465}),
        ("AnnotationEvt", header(3894) | {"@EvtName": "Defib Charged"}),
        # From the service log, and so of another day.
        ("AnnotationEvt", header(90_000, 3893) | {"@EvtName": "Defib Charged"}),
        ("AnnotationEvt", {"@EvtName": "Defib Charged"}),
        ("TreatmentSnapshotEvt", header(4105) | {"@EvtName": "Treatment", "TreatmentLbl": "ROSC"}),
    ]
    listed = [{kind: body} for kind, body in records]
    return json.dumps({"ZOLL": {"FullDisclosure": [{"FullDisclosureRecord": listed}]}})


@pytest.mark.parametrize(
    ("early_s", "has_compressions"),
    [
        (lambda t: 0.0012 * t, True),
        (lambda t: -0.002 * t, True),
        (lambda t: 4e-7 * t**2, True),
        (lambda t: 0.0012 * t, False),
    ],
)
def test_zoll_events_after_an_hour_are_on_time(save, early_s, has_compressions):
    recording = read(save("case.json", drifting_zoll(early_s, has_compressions)))
    log, (shock,) = recording.log, recording.log.shocks
    times_s = (*recording.shocks_s, shock.charged_s, log.etco2_mmhg.time_s[-1])
    assert times_s == pytest.approx((3900, 3894, 4199.95), abs=0.1)
    assert log.circulation_marks == ((pytest.approx(4105, abs=0.1), True),)
    assert (shock.energy_j, shock.delivered_energy_j) == (200, 246.5)
    assert log.etco2_mmhg.values == pytest.approx(30, abs=0.01)
    assert not len(log.breaths_per_min.values)
    assert recording.references["co2"][:3] == pytest.approx([35, -4, np.nan], nan_ok=True)


def test_the_log_of_the_real_zoll_case(zoll):
    (shock,) = zoll.log.shocks
    assert shock.time_s == pytest.approx(924.56, abs=0.01)
    assert (shock.energy_j, shock.delivered_energy_j, shock.impedance_ohm) == (150, 178.8, 89.3)
    assert (shock.charge_start_s, shock.charged_s) == pytest.approx((919.5, 923.55), abs=0.1)
    assert dict(zip(*zoll.log.depth_mm, strict=True))[1024.374] == pytest.approx(60.7, abs=0.05)
    assert len(zoll.log.mechanical_s) == 548
    assert (zoll.log.etco2_mmhg.values[0], zoll.log.breaths_per_min.values[0]) == (46, 23)
    assert np.nanmin(zoll.references["co2"]) >= -5


def test_the_log_of_the_real_lifepak_case(data_dir):
    shocks = read(data_dir / "cpr/lifepak15/case.zip").log.shocks
    assert [shock.energy_j for shock in shocks] == [300, 360, 360, 360, 360]
    assert [shock.impedance_ohm for shock in shocks] == [54, 58, 62, 62, 62]
    assert shocks[0].charged_s == 7354.236


@pytest.mark.parametrize("unit", ["g", "m/s2", "m/s²", "m/s^2", "0.0383 m/s2"])
def test_a_reference_keeps_its_unit(save, unit):
    rows = "".join(f"{n / 250},{np.sin(n / 7):.3f},{np.sin(n / 20):.3f}\n" for n in range(1000))
    recording = read(save("a.csv", f"time_s,ecg_mv,accel ({unit})\n{rows}"))
    assert recording.reference_units == {"acceleration": unit.replace("²", "2")}
