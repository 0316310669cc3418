"""What the pages of every protocol share: style, templates, captions and strips."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.mixtures import Strip
from cpr_dl.report.benchmark.layout import ARTIFACT_LABELS, Table, escaped, rhythm_label
from cpr_dl.synthesis import RATE_HZ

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


def markdown(about: Iterable[str], command: str, tables: Iterable[Table]) -> str:
    parts = ["# Benchmark results\n", *(f"{escaped(line)}\n" for line in about)]
    if command:
        parts.append(f"    {' '.join(command.splitlines())}\n")
    return "\n".join([*parts, *(table.markdown() for table in tables)])


def machine_line(run: Mapping[str, Any]) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
    weights = ", ".join(dict.fromkeys(w for own in run.get("weights", {}).values() for w in own))
    return f"Run on {run['hardware']}, with {versions}." + (weights and f" Weights: {weights}.")


def caveats(run: Mapping[str, Any]) -> list[str]:
    """What must be read before any figure of the run."""
    if not (run["quick"] or run["cohort"]):
        return []
    cause = "This is a quick run on a small subset" if run["quick"] else "A cohort is included"
    return [f"{cause}: its figures do not compare with published ones."]


def template(name: str) -> Template:
    loader = PackageLoader(__package__, ".")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined).get_template(name)


def run_page(name: str, results: Any, about: list[str], command: str, **parts: Any) -> str:
    """The HTML report of a run of either protocol, with each method's strips."""
    with rc_context(cast(Any, STYLE)):
        drawn = {method: images([strips(own)]) for method, own in results.strips.items() if own}
    shared = {"split": results.run["split"], "failures": results.failures(), "strips": drawn}
    return template(name).render(shared, about=about, command=command, **parts)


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


_WIDTH_IN = 11.0
BOLD = ("#0b5cad", "#d1495b", "#1b8a5a", "#7b3fa0", "#e08a00")
_ANY_ARTIFACT = ARTIFACT_LABELS | {"none": "no", "fast_simulated": "fast simulated"}


def strips(chosen: Sequence[Strip]) -> Figure:
    # There is one of these for every method, and fixed margins halve the time to draw it.
    figure, panels = grid(len(chosen), 1, 0.7 + 1.8 * len(chosen), layout="none", sharex=True)
    figure.subplots_adjust(left=0.06, right=0.99, bottom=0.08, top=0.95, hspace=0.3)
    for axes, (rank, mixture, cleaned, gain_db) in zip(panels, chosen, strict=True):
        time_s = np.arange(len(cleaned)) / RATE_HZ
        axes.plot(time_s, mixture.ecg, c="#c3c9d1", lw=0.8, label="input")
        axes.plot(time_s, mixture.clean.ecg, c="#111111", lw=0.9, label="truth")
        axes.plot(time_s, cleaned, c=BOLD[1], lw=0.9, label="output")
        if np.isfinite(mixture.snr_db):
            axes.axvspan(0, protocol.UNSCORED_S, color="#000000", alpha=0.05, lw=0)
        about = f"{rhythm_label(mixture.clean.rhythm)} of {mixture.clean.patient}"
        artifact = _ANY_ARTIFACT[mixture.disturbance.kind]
        axes.set_title(f"{rank}: {gain_db:+.1f} dB, {about}, {artifact} artifact", loc="left")
        axes.set(ylabel="mV", xlim=(0, protocol.WINDOW_S))
    panels[-1].set_xlabel("time, s")
    figure.legend(handles=list(panels[0].lines), loc="upper right", ncols=3)
    return figure


def grid(
    rows: int, columns: int, height_in: float, layout: Any = "constrained", **options: Any
) -> tuple[Figure, list[Any]]:
    figure = Figure((_WIDTH_IN, height_in), layout=layout)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)
