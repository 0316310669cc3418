"""A run as a page of Markdown tables, and as one self-contained HTML report."""

import base64
import io
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from cpr_dl.evaluation.results import Results
from cpr_dl.evaluation.rhythm_groups import SYNTHETIC_ASYSTOLE
from cpr_dl.report.benchmark import figures
from cpr_dl.report.benchmark.advice_tables import advice_tables
from cpr_dl.report.benchmark.advisor_tables import advisor_tables
from cpr_dl.report.benchmark.layout import Table, counted, escaped
from cpr_dl.report.benchmark.restoration_tables import restoration_tables
from cpr_dl.runtime import load_model

STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "figure.labelsize": 9,
    "figure.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "text.parse_math": False,
}


def markdown_page(results: Results, command: str) -> str:
    tables = filled([*restoration_tables(results), *_advice(results)])
    return markdown(_about(results), command, tables)


def markdown(about: Iterable[str], command: str, tables: Iterable[Table]) -> str:
    parts = ["# Benchmark results\n", *(f"{escaped(line)}\n" for line in about)]
    if command:
        parts.append(f"    {' '.join(command.splitlines())}\n")
    return "\n".join([*parts, *(table.markdown() for table in tables)])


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
        strips = {name: images([figures.strips(s)]) for name, s in results.strips.items() if s}
    return template("report.html.j2").render(
        split=results.run["split"],
        about=_about(results),
        command=command,
        restoration=filled(restoration_tables(results)),
        advice=filled(_advice(results)),
        failures=results.failures(),
        pictures=pictures,
        strips=strips,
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


def machine_line(run: Mapping[str, Any]) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
    return f"Run on {run['hardware']}, with {versions}."


def caveats(run: Mapping[str, Any]) -> list[str]:
    """What must be read before any figure of the run."""
    if not (run["quick"] or run["cohort"]):
        return []
    cause = "This is a quick run on a small subset" if run["quick"] else "A cohort is included"
    return [f"{cause}: its figures do not compare with published ones."]


def template(name: str) -> Template:
    loader = PackageLoader(__package__, ".")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined).get_template(name)


def filled(tables: Iterable[Table]) -> list[Table]:
    return [kept for table in tables if (kept := table.filled()).rows]


def images(drawn: Iterable[Figure | None]) -> list[str]:
    encoded = []
    for figure in filter(None, drawn):
        png = io.BytesIO()
        figure.set_dpi(130)
        FigureCanvasAgg(figure).print_png(png, metadata={"Software": None})
        encoded.append(f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}")
    return encoded
