"""The shocks, depths, trends and marks of a ZOLL X Series case."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.recording.device_log import DeviceLog, LoggedShock, Readings, with_charging
from cpr_dl.recording.marks import circulation_marks
from cpr_dl.recording.readers.zoll_clock import CaseClock
from cpr_dl.recording.units import mmhg_per

_MM_PER_THOUSANDTH_INCH = 0.0254
_UNDER_A_BAND = 2
_BLANKED_WITHIN_S = 0.5


def zoll_log(records: Mapping[str, list[Any]], clock: CaseClock, blanked_s: Floats) -> DeviceLog:
    """`blanked_s` are the moments from which the pads' samples are flagged, as at a shock."""
    # The team's buttons are treatments, whose names it chooses itself.
    notes = [
        (clock.event_seconds(record["StdHdr"]), str(name))
        for record in dated(records["AnnotationEvt"] + records["TreatmentSnapshotEvt"])
        if clock.is_of_this_case(record["StdHdr"])
        for name in [record.get("TreatmentLbl") or record.get("@EvtName") or record.get("EvtName")]
    ]
    compressions = {
        clock.seconds(record.get("StdHdr", {}), record["TimeStamp"]): record
        for record in records["CprCompression"]
    }
    trends = {clock.event_seconds(r["StdHdr"]): r.get("Trend") for r in dated(records["TrendRpt"])}
    return DeviceLog(
        shocks=with_charging(
            (_shock(record, clock, blanked_s) for record in records["DefibFireEvt"]),
            [time_s for time_s, name in notes if name == "Defib Charging"],
            [time_s for time_s, name in notes if name == "Defib Charged"],
        ),
        depth_mm=Readings.of(
            (time_s, _number(record.get("CompDisp")) * _MM_PER_THOUSANDTH_INCH or np.nan)
            for time_s, record in compressions.items()
        ),
        mechanical_s=np.sort(
            [t for t, r in compressions.items() if _number(r.get("CompType")) == _UNDER_A_BAND]
        ),
        etco2_mmhg=Readings.of((t, _trend(trend, "Etco2")) for t, trend in trends.items()),
        breaths_per_min=Readings.of((t, _trend(trend, "Resp")) for t, trend in trends.items()),
        circulation_marks=circulation_marks(notes),
    )


def dated(records: list[Any]) -> list[Any]:
    """Those that have a stamp. A damaged note is no reason to refuse the waveforms."""
    return [r for r in records if np.isfinite(_number(_field(r, "StdHdr", "MsecTime")))]


def _shock(record: Any, clock: CaseClock, blanked_s: Floats) -> LoggedShock:
    time_s = clock.event_seconds(record["StdHdr"])
    exact_s = blanked_s[np.abs(blanked_s - time_s) <= _BLANKED_WITHIN_S]
    return LoggedShock(
        round(float(exact_s[0]), 3) if len(exact_s) else time_s,
        energy_j=_number(record.get("EnergySel")),
        delivered_energy_j=_number(record.get("EnergyDel")) / 10,
        impedance_ohm=_number(record.get("PatientTti")) / 10,
        stamp_s=clock.seconds(record["StdHdr"]),
    )


def _trend(trend: Any, name: str) -> float:
    if _field(trend, name, "TrendData", "DataState") != "valid":
        return np.nan
    value = _field(trend, name, "TrendData", "Val")
    if not isinstance(value, dict):
        return _number(value)
    unit = value.get("@UnitsVal", "mmHg")
    return _number(value.get("#text")) * ((mmhg_per(unit) or np.nan) if name == "Etco2" else 1)


def _field(record: Any, *path: str) -> Any:
    for name in path:
        record = record.get(name) if isinstance(record, dict) else None
    return record


def _number(field: Any) -> float:
    try:
        return float(field)
    except (TypeError, ValueError):
        return np.nan
