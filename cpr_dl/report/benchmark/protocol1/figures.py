"""The report's pictures. Each function returns None when the run has nothing for it to show."""

from collections.abc import Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from cpr_dl.analysis import FEATURES
from cpr_dl.arrays import Floats
from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.candidates import IDENTITY
from cpr_dl.evaluation.protocol1.baseline_advice import BASELINE, HEAD
from cpr_dl.evaluation.protocol1.results import Results
from cpr_dl.evaluation.protocol1.summary import FEATURE_GROUPS, roc_inputs
from cpr_dl.evaluation.rhythm_groups import ASYSTOLES
from cpr_dl.report.benchmark.layout import ADVISOR_LABELS, ARTIFACT_LABELS, rhythm_label
from cpr_dl.report.benchmark.protocol1.restoration_tables import GAIN
from cpr_dl.report.benchmark.rendering import BOLD, grid
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.rhythms import AHA_CLASSES

_MOST_BASIS_SIGNALS = 32


def gain_against_input(results: Results) -> Figure | None:
    kinds = [kind for kind in protocol.ARTIFACTS if results.find(IDENTITY, GAIN, artifact=kind)]
    if not kinds:
        return None
    levels = results.run["size"]["input_snrs_db"]
    figure, panels = grid(1, len(kinds), 4.4, sharey=True)
    for axes, kind in zip(panels, kinds, strict=True):
        for name, style in _styles(results).items():
            rows = [results.find(name, GAIN, artifact=kind, snr_db=s) for s in levels]
            axes.plot(levels, _values(rows), label=name, **style)
        axes.set(title=f"{ARTIFACT_LABELS[kind]} artifact", xlabel="input SNR, dB")
        axes.set_xticks(levels)
    panels[0].set_ylabel("mean ΔSNR, dB")
    figure.legend(panels[0].lines, _names(results), loc="outside right center")
    return figure


def gain_by_condition(results: Results) -> Figure | None:
    families: dict[str, dict[str, dict[str, Any]]] = {
        "rhythm": {rhythm_label(name): {"rhythm": name} for name in AHA_CLASSES},
        "artifact": {ARTIFACT_LABELS[kind]: {"artifact": kind} for kind in protocol.ARTIFACTS},
        "reference offered": {k: {"reference_kind": k} for k in protocol.REFERENCE_KINDS},
    }
    names = _names(results)[1:]
    if not (names and results.find(IDENTITY, GAIN)):
        return None
    figure, panels = grid(1, 3, 1.6 + 0.27 * len(names), sharey=True, width_ratios=(5, 3, 4))
    for axes, (title, columns) in zip(panels, families.items(), strict=True):
        columns = {k: w for k, w in columns.items() if results.find(IDENTITY, GAIN, **w)}
        gains = [_values([results.find(n, GAIN, **w) for w in columns.values()]) for n in names]
        _heat(axes, np.array(gains), names, list(columns), cmap="RdBu", vmin=-22, vmax=22)
        axes.set_title(f"by {title}")
    return figure


def amsa_agreement(results: Results) -> Figure | None:
    windows = results.windows
    vf = windows[(windows.snr_db == protocol.HEADLINE_SNR_DB) & windows.amsa_error_mv_hz.notna()]
    if vf.empty:
        return None
    names = _names(results)
    rows = -(-len(names) // 4)
    figure, panels = grid(rows, min(len(names), 4), 0.5 + 2.1 * rows, sharex=True, sharey=True)
    for axes, name in zip(panels, names, strict=False):
        own = vf[vf.method == name]
        error = own.amsa_error_mv_hz.to_numpy()
        axes.scatter(own.true_amsa_mv_hz + error / 2, error, 12, BOLD[0], alpha=0.5, lw=0)
        for deviations, dashes in ((0, "-"), (-1.96, "--"), (1.96, "--")):
            axes.axhline(error.mean() + deviations * error.std(), c=BOLD[1], ls=dashes, lw=1)
        axes.set_title(f"{name}: {error.mean():+.1f} ± {1.96 * error.std():.1f}")
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    figure.supxlabel("mean of filtered and true AMSA, mV·Hz")
    figure.supylabel("filtered minus true, mV·Hz")
    return figure


def feature_shifts(results: Results, group: str) -> Figure | None:
    names = _names(results)
    rows = ([results.find(n, f"median_shift_{f}", rhythm=group) for f in FEATURES] for n in names)
    shifts = np.array([_values(row) for row in rows])
    if np.isnan(shifts).all():
        return None
    figure, (axes,) = grid(1, 1, 1.9 + 0.25 * len(names))
    _heat(axes, shifts, names, FEATURES, digits=2, cmap="Oranges", vmin=0, vmax=2)
    axes.set_title(rhythm_label(group))
    return figure


def feature_groups() -> list[str]:
    return [*FEATURE_GROUPS, *ASYSTOLES]


def roc_curves(results: Results) -> Figure | None:
    windows = results.windows[results.windows.snr_db == protocol.HEADLINE_SNR_DB]
    areas: dict[str, dict[str, Any]] = {}
    for advisor, name in product((HEAD, BASELINE), _names(results)):
        if row := results.find(name, "auc", advisor=advisor):
            areas.setdefault(advisor, {})[name] = row
    if not areas:
        return None
    figure, panels = grid(1, len(areas), 5.0, sharey=True)
    for axes, (advisor, rows) in zip(panels, areas.items(), strict=True):
        for name in rows:
            own = windows[windows.method == name]
            inputs = roc_inputs(*(own[c].to_numpy() for c in ("rhythm", "patient", f"p_{advisor}")))
            assert inputs is not None
            false, true, _ = roc_curve(*inputs[:2], sample_weight=inputs[2])
            axes.plot(100 * false, 100 * true, **_styles(results)[name])
        labels = [f"{name} {row.value:.3f}" for name, row in rows.items()]
        axes.legend(axes.lines, labels, title="area under the curve", loc="lower right", ncols=2)
        axes.set(title=ADVISOR_LABELS[advisor], xlabel="100 − specificity, %")
    panels[0].set_ylabel("sensitivity, %")
    return figure


def basis_signals(name: str, basis: Floats) -> Figure:
    peak_hz = np.abs(np.fft.rfft(basis, 4096)).argmax(axis=1) * RATE_HZ / 4096
    places = np.linspace(0, len(basis) - 1, min(len(basis), _MOST_BASIS_SIGNALS)).astype(int)
    rows = -(-len(places) // 8)
    figure, panels = grid(rows, 8, 0.5 + 0.85 * rows)
    for axes, i in zip(panels, np.argsort(peak_hz, kind="stable")[places], strict=False):
        axes.plot(basis[i], c=BOLD[0], lw=0.8)
        axes.set_title(f"{peak_hz[i]:.1f} Hz", fontsize=8, pad=1)
    for axes in panels:
        axes.set_axis_off()
    duration_s = basis.shape[1] / RATE_HZ
    figure.suptitle(f"{name}: {len(places)} of {len(basis)} signals, each {duration_s:.2f} s long")
    return figure


def _names(results: Results) -> list[str]:
    return [candidate.name for candidate in results.candidates]


def _values(rows: Sequence[Any]) -> list[float]:
    return [np.nan if row is None else row.value for row in rows]


def _styles(results: Results) -> dict[str, dict[str, Any]]:
    """Classical filters are thin, and dashed without a reference; the others are bold."""
    bold, thin = cycle(BOLD), cycle(colormaps["tab10"](np.arange(10)))
    styles: dict[str, dict[str, Any]] = {IDENTITY: {"c": "#111111", "lw": 1, "ls": ":"}}
    for candidate in results.candidates[1:]:
        dashes = "-" if candidate.uses_reference else "--"
        is_thin = candidate.family == "classical"
        styles[candidate.name] = (
            {"c": next(thin), "lw": 1, "ls": dashes} if is_thin else {"c": next(bold), "lw": 2.5}
        )
    return styles


def _heat(
    axes: Any,
    values: Floats,
    rows: Sequence[str],
    columns: Sequence[str],
    digits: int = 1,
    **colours: Any,
) -> None:
    image = axes.imshow(values, aspect="auto", **colours)
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value):
            ink = "white" if sum(image.to_rgba(value)[:3]) < 1.3 else "#111111"
            text = f"{value:z.{digits if abs(value) < 100 else 0}f}"
            axes.text(column, row, text, ha="center", va="center", c=ink, size=8, in_layout=False)
    axes.set_yticks(range(len(rows)), rows)
    axes.set_xticks(range(len(columns)), columns, rotation=30, ha="right", rotation_mode="anchor")
    axes.grid(False)
