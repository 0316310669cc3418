"""Tables of how well each method restores the ECG."""

from collections.abc import Callable
from itertools import product
from typing import Any

from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.candidates import IDENTITY
from cpr_dl.evaluation.protocol1.results import Results
from cpr_dl.evaluation.restoration import PERFECT_DB
from cpr_dl.evaluation.rhythm_groups import ASYSTOLES
from cpr_dl.report.benchmark import layout
from cpr_dl.report.benchmark.layout import ARTIFACT_LABELS, Table, counted, figure, rhythm_label
from cpr_dl.synthesis.ecg.rhythms import AHA_CLASSES

GAIN = "mean_delta_snr_db"
#: From a method's name to the text of its cell.
Cell = Callable[[str], str]


def restoration_tables(results: Results) -> list[Table]:
    return [table(results) for table in (headline, _by_level, _untouched, _amsa, _likeness)]


def headline(results: Results) -> Table:
    windows = results.windows
    failed = windows.groupby("method").failed.sum()
    lead = results.find(IDENTITY, "mean_lead_db")
    rows = [
        [
            candidate.name,
            layout.delay(candidate),
            "yes" if candidate.uses_reference else "no",
            *(figure(results.find(candidate.name, GAIN, artifact=a)) for a in protocol.ARTIFACTS),
            layout.with_interval(results.find(candidate.name, GAIN)),
            layout.lead(results.find(candidate.name, "mean_lead_db")),
            layout.p_value(results.find(candidate.name, "wilcoxon_p")),
            str(failed[candidate.name]),
        ]
        for candidate in results.candidates
    ]
    note = (
        f"Mean ΔSNR in dB, with 95% intervals{_resting_on(results.find(IDENTITY, GAIN))}. "
        f"Failures are out of {counted(windows.window.nunique(), 'window')} at all levels."
    )
    if lead is not None:
        note += f" The lead and Wilcoxon's p are against {lead.versus}, the best classical filter."
    header = ["method", "delay", "reference", *ARTIFACT_LABELS.values(), "lead", "p", "failed"]
    return Table("Restoration at -3 dB", note, header, rows, labels=3)


def _resting_on(row: Any) -> str:
    if row is None:
        return ""
    return f", from {counted(row.windows, 'window')} of {counted(row.patients, 'patient')}"


def _by_method(
    results: Results, title: str, note: str, columns: dict[str, Cell], first: int = 0
) -> Table:
    """A row for each method from the `first` on. The unfiltered input is method 0."""
    names = [candidate.name for candidate in results.candidates[first:]]
    rows = [[name, *(cell(name) for cell in columns.values())] for name in names]
    return Table(title, note, ["method", *columns], rows)


def _cell(results: Results, measure: str, digits: int = 1, **where: Any) -> Cell:
    return lambda name: figure(results.find(name, measure, **where), digits)


def _by_level(results: Results) -> Table:
    levels = [level for level in protocol.INPUT_SNRS_DB if level != protocol.HEADLINE_SNR_DB]
    columns = {}
    for level, kind in (*product(levels, ["all"]), *product(levels[-1:], protocol.ARTIFACTS)):
        heading = f"{level:+g} dB, {ARTIFACT_LABELS[kind]}".replace("+0", "0")
        columns[heading] = _cell(results, GAIN, snr_db=level, artifact=kind)
    note = f"Mean ΔSNR in dB{_resting_on(results.find(IDENTITY, GAIN, snr_db=levels[0]))} a level."
    return _by_method(results, "Restoration at other input SNRs", note, columns, first=1)


def _untouched(results: Results) -> Table:
    measure, columns = "median_output_snr_db", {}
    for rhythm in (*AHA_CLASSES, "all"):
        if basis := results.find(IDENTITY, measure, artifact="none", rhythm=rhythm):
            heading = f"{rhythm_label(rhythm)} ({basis.patients})"
            columns[heading] = _cell(results, measure, artifact="none", rhythm=rhythm)
    note = (
        f"Median SNR in dB of what comes back; {PERFECT_DB:g} is untouched. "
        "Numbers of patients are in brackets."
    )
    return _by_method(results, "ECG with no artifact", note, columns, first=1)


def _amsa(results: Results) -> Table:
    measures = {"signed": "median_amsa_error_pct", "absolute": "median_absolute_amsa_error_pct"}
    columns = {
        f"{sign}, {label}": _cell(results, measure, artifact=kind)
        for sign, measure in measures.items()
        for kind, label in ARTIFACT_LABELS.items()
    }
    basis = _resting_on(results.find(IDENTITY, measures["signed"]))
    note = f"Median error in percent of the true AMSA of VF{basis}."
    return _by_method(results, "AMSA at -3 dB", note, columns)


def _likeness(results: Results) -> Table:
    columns = {
        "median ΔSNR, dB": _cell(results, "median_delta_snr_db"),
        "waveform correlation": _cell(results, "mean_correlation", 2),
        "spectral correlation": _cell(results, "mean_spectral_correlation", 2),
        "mean frequency error, Hz": _cell(results, "median_absolute_mean_frequency_error_hz", 2),
    }
    for rhythm in ASYSTOLES:
        heading = f"fall in power over {rhythm_label(rhythm)}, dB"
        columns[heading] = _cell(results, "mean_power_fall_db", rhythm=rhythm)
    note = "Artifacts pooled. The frequency error is the median absolute error in VF."
    return _by_method(results, "Other measures at -3 dB", note, columns)
