"""Tables of how well each method restores the ECG."""

from collections.abc import Callable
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


def _by_method(results: Results, cells: Callable[[str], list[str]]) -> list[list[str]]:
    return [[candidate.name, *cells(candidate.name)] for candidate in results.candidates]


def _by_level(results: Results) -> Table:
    levels = [level for level in protocol.INPUT_SNRS_DB if level != protocol.HEADLINE_SNR_DB]
    columns = [(level, "all") for level in levels] + [(levels[-1], a) for a in protocol.ARTIFACTS]
    return Table(
        "Restoration at other input SNRs",
        f"Mean ΔSNR in dB{_resting_on(results.find(IDENTITY, GAIN, snr_db=levels[0]))} a level.",
        [
            "method",
            *(
                f"{level:+g} dB, {ARTIFACT_LABELS[kind]}".replace("+0", "0")
                for level, kind in columns
            ),
        ],
        _by_method(
            results,
            lambda name: [
                figure(results.find(name, GAIN, snr_db=s, artifact=a)) for s, a in columns
            ],
        )[1:],
    )


def _untouched(results: Results) -> Table:
    def find(name: str, rhythm: str) -> Any:
        return results.find(name, "median_output_snr_db", artifact="none", rhythm=rhythm)

    rhythms = [rhythm for rhythm in (*AHA_CLASSES, "all") if find(IDENTITY, rhythm)]
    return Table(
        "ECG with no artifact",
        f"Median SNR in dB of what comes back; {PERFECT_DB:g} is untouched. "
        "Numbers of patients are in brackets.",
        ["method", *(f"{rhythm_label(r)} ({find(IDENTITY, r).patients})" for r in rhythms)],
        _by_method(results, lambda name: [figure(find(name, rhythm)) for rhythm in rhythms])[1:],
    )


def _amsa(results: Results) -> Table:
    measures = {"signed": "median_amsa_error_pct", "absolute": "median_absolute_amsa_error_pct"}
    columns = [(kind, sign) for sign in measures for kind in ARTIFACT_LABELS]
    return Table(
        "AMSA at -3 dB",
        f"Median error in percent of the true AMSA of VF"
        f"{_resting_on(results.find(IDENTITY, measures['signed']))}.",
        ["method", *(f"{sign}, {ARTIFACT_LABELS[kind]}" for kind, sign in columns)],
        _by_method(
            results,
            lambda name: [figure(results.find(name, measures[s], artifact=a)) for a, s in columns],
        ),
    )


def _likeness(results: Results) -> Table:
    def cells(name: str) -> list[str]:
        return [
            figure(results.find(name, "median_delta_snr_db")),
            figure(results.find(name, "mean_correlation"), 2),
            figure(results.find(name, "mean_spectral_correlation"), 2),
            figure(results.find(name, "median_absolute_mean_frequency_error_hz"), 2),
            *(figure(results.find(name, "mean_power_fall_db", rhythm=r)) for r in ASYSTOLES),
        ]

    header = [
        "method",
        "median ΔSNR, dB",
        "waveform correlation",
        "spectral correlation",
        "mean frequency error, Hz",
        *(f"fall in power over {rhythm_label(rhythm)}, dB" for rhythm in ASYSTOLES),
    ]
    note = "Artifacts pooled. The frequency error is the median absolute error in VF."
    return Table("Other measures at -3 dB", note, header, _by_method(results, cells))
