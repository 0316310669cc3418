"""A run as a page of Markdown tables, and as one self-contained HTML report."""

from collections.abc import Iterable

import matplotlib
from matplotlib.figure import Figure

from cpr_dl.evaluation.protocol1.results import Results
from cpr_dl.evaluation.rhythm_groups import SYNTHETIC_ASYSTOLE
from cpr_dl.report.benchmark import rendering
from cpr_dl.report.benchmark.layout import Table, counted
from cpr_dl.report.benchmark.protocol1 import figures
from cpr_dl.report.benchmark.protocol1.advice_tables import advice_tables
from cpr_dl.report.benchmark.protocol1.advisor_tables import advisor_tables
from cpr_dl.report.benchmark.protocol1.restoration_tables import restoration_tables
from cpr_dl.runtime import load_model


def markdown_page(results: Results, command: str) -> str:
    tables = rendering.filled([*restoration_tables(results), *_advice(results)])
    return rendering.markdown(_about(results), command, tables)


def html_page(results: Results, command: str) -> str:
    bases = {c.name: load_model(c.model).basis_signals for c in results.candidates if c.model}
    with matplotlib.rc_context(rendering.STYLE):  # type: ignore[arg-type]
        drawn: dict[str, Iterable[Figure | None]] = {
            "against_input": [figures.gain_against_input(results)],
            "by_condition": [figures.gain_by_condition(results)],
            "amsa": [figures.amsa_agreement(results)],
            "features": (figures.feature_shifts(results, g) for g in figures.feature_groups()),
            "roc": [figures.roc_curves(results)],
            "basis": (figures.basis_signals(n, b) for n, b in bases.items() if b is not None),
        }
        parts = {
            "pictures": {name: rendering.images(own) for name, own in drawn.items()},
            "restoration": rendering.filled(restoration_tables(results)),
            "advice": rendering.filled(_advice(results)),
        }
    return rendering.run_page("report.html.j2", results, _about(results), command, **parts)


def _advice(results: Results) -> list[Table]:
    trials = (table for trial in results.trials for table in advisor_tables(trial))
    return [*advice_tables(results), *trials]


def _about(results: Results) -> list[str]:
    run, windows = results.run, results.windows
    patients = windows.patient[windows.rhythm != SYNTHETIC_ASYSTOLE].nunique()
    data = " and ".join(
        words for key, words in (("public_data", "public data"), ("cohort", "a cohort")) if run[key]
    )
    real = run["real_artifact_patients"]
    artifacts = f" and with the real ones of {counted(real, 'patient')}" if real else ""
    lines = [
        f"Protocol {run['protocol_version']}, {run['split']} split: the ECG of "
        f"{counted(patients, 'patient')} from {data} (fingerprint {run['data_fingerprint']}), "
        f"mixed with simulated artifacts{artifacts}. Each patient weighs the same. "
        'The method "none" is the unfiltered input.',
        rendering.machine_line(run),
    ]
    return [*rendering.caveats(run), *lines]
