"""A run as a page of Markdown tables, and as one self-contained HTML report."""

import matplotlib

from cpr_dl.evaluation.protocol1.results import Results
from cpr_dl.evaluation.rhythm_groups import SYNTHETIC_ASYSTOLE
from cpr_dl.report.benchmark.layout import Table, counted
from cpr_dl.report.benchmark.protocol1 import figures
from cpr_dl.report.benchmark.protocol1.advice_tables import advice_tables
from cpr_dl.report.benchmark.protocol1.advisor_tables import advisor_tables
from cpr_dl.report.benchmark.protocol1.restoration_tables import restoration_tables
from cpr_dl.report.benchmark.rendering import (
    STYLE,
    caveats,
    filled,
    images,
    machine_line,
    markdown,
    run_page,
)
from cpr_dl.runtime import load_model


def markdown_page(results: Results, command: str) -> str:
    tables = filled([*restoration_tables(results), *_advice(results)])
    return markdown(_about(results), command, tables)


def html_page(results: Results, command: str) -> str:
    bases = {c.name: load_model(c.model).basis_signals for c in results.candidates if c.model}
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        pictures = {
            "against_input": images([figures.gain_against_input(results)]),
            "by_condition": images([figures.gain_by_condition(results)]),
            "amsa": images([figures.amsa_agreement(results)]),
            "features": images(
                figures.feature_shifts(results, g) for g in figures.feature_groups()
            ),
            "roc": images([figures.roc_curves(results)]),
            "basis": images(figures.basis_signals(n, b) for n, b in bases.items() if b is not None),
        }

    tables = {
        "restoration": filled(restoration_tables(results)),
        "advice": filled(_advice(results)),
    }
    return run_page(
        "report.html.j2", results, _about(results), command, pictures=pictures, **tables
    )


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
        machine_line(run),
    ]
    return [*caveats(run), *lines]
