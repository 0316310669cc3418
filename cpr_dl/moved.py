"""The one place where released names that have moved still answer, with a `DeprecationWarning`."""

import sys
import warnings
from importlib.machinery import ModuleSpec, PathFinder
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

#: What kept its name but changed its home, within `cpr_dl`: the old home, the new one, the names.
#: A home that ends in "." holds modules, and one that ends in ":" holds single names.
_REHOUSED = (
    ("analysis.", "analysis.advice.", "advisor asystole difficult_artifact"),
    ("analysis.", "analysis.advice.", "rhythm_evidence signal_faults"),
    ("analysis.", "analysis.compressions.", "carried_beat no_flow"),
    ("analysis.", "analysis.compressions.", "channel_evidence ecg_evidence evidence"),
    ("analysis.", "analysis.vf.", "features features.rate features.spectral features.temporal"),
    ("datasets.", "datasets.sources.", "cardially challenge2015 defibrillators holter ludb nstdb"),
    ("evaluation.", "evaluation.protocol1.", "advisor_trial baseline_advice benchmark results"),
    ("evaluation.", "evaluation.protocol1.", "real_compressions safeguards summary window_scores"),
    ("evaluation.protocol2.", "evaluation.", "cache comparison drawing examples headlines judging"),
    ("evaluation.protocol2.", "evaluation.", "material measures mixture_scores record_scores"),
    ("evaluation.protocol2.", "evaluation.", "run settings"),
    ("evaluation.protocol2:", "evaluation:", "Comparison Question"),
    ("evaluation.protocol2:", "evaluation:", "compare compare_methods score_methods"),
    ("evaluation.run_facts:", "evaluation.protocol1.results:", "data_fingerprint run_facts"),
    ("evaluation:", "evaluation.protocol1:", "Results run_benchmark"),
    ("recording.tables.columns:", "recording.tables.table:", "CLOCK column_letters"),
    ("report.", "cases.", "case case_files cohort_tables csv_tables facts summary"),
    ("report.benchmark.", "report.benchmark.protocol1.", "advice_tables advisor_tables"),
    ("report.benchmark.", "report.benchmark.protocol1.", "figures pages restoration_tables"),
    ("report.benchmark.pages:", "report.benchmark.rendering:", "STYLE caveats filled images"),
    ("report.benchmark.pages:", "report.benchmark.rendering:", "machine_line markdown template"),
    ("synthesis.", "datasets.", "manifest public_data spans"),
    ("synthesis.", "synthesis.artifacts.", "harvest simulator"),
    ("synthesis.", "synthesis.ecg.", "hard_cases lead_blends rhythms vf_lookalikes wide_rhythms"),
)

#: From each old name to the new: a `module`, or a single `module:name`.
MOVED = {
    **{old + name: new + name for old, new, names in _REHOUSED for name in names.split()},
    "analysis.advice_plot": "analysis.advice.plot",
    "analysis.compression_periods": "analysis.compressions.periods",
    "analysis.outcome": "outcome.predictors",
    "analysis.vf_measures": "analysis.vf.measures",
    "analysis.vf_returns": "analysis.vf.returns",
    "analysis.vf_trends": "analysis.vf.trends",
    "datasets.corrections": "cases.corrections",
    "datasets.labelling_compressions": "datasets.labelling.compressions",
    "datasets.labelling_pauses": "datasets.labelling.pauses",
    "datasets.labelling_splits": "datasets.labelling.splits",
    "evaluation.mixtures:Mixer": "evaluation.protocol1.mixer:Mixer",
    "evaluation.protocol2.detection": "evaluation.compression_detection",
    "evaluation.protocol2.results": "evaluation.run_results",
    "evaluation.protocol2.settings:CLASSICAL_FILTERS": "evaluation.protocol:CLASSICAL_FILTERS",
    "evaluation.protocol2:Results": "evaluation.run_results:Results",
    "evaluation.real_compressions:PREFERRED_REFERENCES": "evaluation.protocol:PREFERRED_REFERENCES",
    "evaluation.results:Strip": "evaluation.mixtures:Strip",
    "evaluation.scores": "evaluation.protocol1.window_scores",
    "evaluation.shock_table": "outcome.shock_table",
    "evaluation.window_scores:filtered": "evaluation.mixtures:filtered",
    "export.device_graph:LEAD_IN": "runtime.intake:LEAD_IN",
    "recording.reading:AnyPath": "files:PathName",
    "recording.tables.timing:time_grid": "retired:time_grid",
    "recording.tables.titles:stated_rate_hz": "retired:stated_rate_hz",
    "report.benchmark.figures:strips": "report.benchmark.rendering:strips",
    "report.cohort_rows": "cases.facts",
    "report.cohort_rows:shock_segments": "cases.shocks:shock_segments",
    "report.facts:STATED_RHYTHMS": "cases.rhythms:STATED_RHYTHMS",
    "report.outcome_results": "outcome.results",
    "runtime.runners": "runtime.calls",
    "synthesis.artifact_bank": "synthesis.artifacts.bank",
    "synthesis.ecg_bank": "synthesis.ecg.bank",
    "synthesis.ecg_sampler": "synthesis.ecg.sampler",
    "synthesis.ecg_variations": "synthesis.ecg.variations",
    "synthesis.mixtures:FADE_SAMPLES": "synthesis.compressions:FADE_SAMPLES",
    "synthesis.synthetic_ecg": "synthesis.ecg.synthetic",
    "training.export": "export.onnx_file",
    "training.finetuning:origin_lines": "training.accounting:origin_lines",
    "training.quantise": "export.quantise",
    "training.weights": "models.weights",
}

NEW_NAMES = {f"cpr_dl.{old}": f"cpr_dl.{new}" for old, new in MOVED.items()}


def _by_holder() -> dict[str, dict[str, str]]:
    """For each module as it is called today, the old names that it must answer to."""
    holders: dict[str, dict[str, str]] = {}
    for old in NEW_NAMES:
        module, _, name = old.rpartition(":" if ":" in old else ".")
        holders.setdefault(NEW_NAMES.get(module, module), {})[name] = old
    return holders


_HOLDERS = _by_holder()


def _follow(old: str) -> Any:
    new = NEW_NAMES[old]
    message = f"{old} is now {new}".replace(":", ".")
    # `warn` does not count the frames of the import system.
    warnings.warn(message, DeprecationWarning, stacklevel=3)
    return resolve_name(new if ":" in new else f"{new}:")


def _add_old_names(module: ModuleType) -> None:
    old_names, own = _HOLDERS[module.__name__], vars(module).get("__getattr__")

    def find(name: str) -> Any:
        if name in old_names:
            return _follow(old_names[name])
        if own:
            return own(name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find


class _OldNames:
    """An import hook. A moved module's old name gives the very module that has the new one."""

    def find_spec(self, name: str, path: Any = None, target: object = None) -> ModuleSpec | None:
        if name not in NEW_NAMES and name not in _HOLDERS:
            return None
        spec = None if name in NEW_NAMES else PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        loader: Any = spec.loader
        run = loader.exec_module

        def run_and_add(module: ModuleType) -> None:
            run(module)
            _add_old_names(module)

        loader.exec_module = run_and_add
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in NEW_NAMES:
            sys.modules[module.__name__] = _follow(module.__name__)
        else:  # a module that is gone, whose names went different ways
            _add_old_names(module)


def answer_to_old_names() -> None:
    sys.meta_path.insert(0, _OldNames())
