"""The one place where released names that have moved still answer, with a `DeprecationWarning`."""

import sys
import warnings
from importlib.machinery import ModuleSpec, PathFinder
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

#: From the old name to the new, within `cpr_dl`: a `module`, or a single `module:name`.
MOVED = {
    "analysis.advice_plot": "analysis.advice.plot",
    "analysis.advisor": "analysis.advice.advisor",
    "analysis.asystole": "analysis.advice.asystole",
    "analysis.carried_beat": "analysis.compressions.carried_beat",
    "analysis.channel_evidence": "analysis.compressions.channel_evidence",
    "analysis.compression_periods": "analysis.compressions.periods",
    "analysis.difficult_artifact": "analysis.advice.difficult_artifact",
    "analysis.ecg_evidence": "analysis.compressions.ecg_evidence",
    "analysis.evidence": "analysis.compressions.evidence",
    "analysis.features": "analysis.vf.features",
    "analysis.features.rate": "analysis.vf.features.rate",
    "analysis.features.spectral": "analysis.vf.features.spectral",
    "analysis.features.temporal": "analysis.vf.features.temporal",
    "analysis.no_flow": "analysis.compressions.no_flow",
    "analysis.outcome": "outcome.predictors",
    "analysis.rhythm_evidence": "analysis.advice.rhythm_evidence",
    "analysis.signal_faults": "analysis.advice.signal_faults",
    "analysis.vf_measures": "analysis.vf.measures",
    "analysis.vf_returns": "analysis.vf.returns",
    "analysis.vf_trends": "analysis.vf.trends",
    "datasets.cardially": "datasets.sources.cardially",
    "datasets.challenge2015": "datasets.sources.challenge2015",
    "datasets.corrections": "cases.corrections",
    "datasets.defibrillators": "datasets.sources.defibrillators",
    "datasets.holter": "datasets.sources.holter",
    "datasets.labelling_compressions": "datasets.labelling.compressions",
    "datasets.labelling_pauses": "datasets.labelling.pauses",
    "datasets.labelling_splits": "datasets.labelling.splits",
    "datasets.ludb": "datasets.sources.ludb",
    "datasets.nstdb": "datasets.sources.nstdb",
    "evaluation.advisor_trial": "evaluation.protocol1.advisor_trial",
    "evaluation.baseline_advice": "evaluation.protocol1.baseline_advice",
    "evaluation.benchmark": "evaluation.protocol1.benchmark",
    "evaluation.mixtures:Mixer": "evaluation.protocol1.mixer:Mixer",
    "evaluation.protocol2.cache": "evaluation.cache",
    "evaluation.protocol2.comparison": "evaluation.comparison",
    "evaluation.protocol2.detection": "evaluation.compression_detection",
    "evaluation.protocol2.drawing": "evaluation.drawing",
    "evaluation.protocol2.examples": "evaluation.examples",
    "evaluation.protocol2.headlines": "evaluation.headlines",
    "evaluation.protocol2.judging": "evaluation.judging",
    "evaluation.protocol2.material": "evaluation.material",
    "evaluation.protocol2.measures": "evaluation.measures",
    "evaluation.protocol2.mixture_scores": "evaluation.mixture_scores",
    "evaluation.protocol2.record_scores": "evaluation.record_scores",
    "evaluation.protocol2.results": "evaluation.run_results",
    "evaluation.protocol2.run": "evaluation.run",
    "evaluation.protocol2.settings": "evaluation.settings",
    "evaluation.protocol2.settings:CLASSICAL_FILTERS": "evaluation.protocol:CLASSICAL_FILTERS",
    "evaluation.protocol2:Comparison": "evaluation:Comparison",
    "evaluation.protocol2:Question": "evaluation:Question",
    "evaluation.protocol2:Results": "evaluation.run_results:Results",
    "evaluation.protocol2:compare": "evaluation:compare",
    "evaluation.protocol2:compare_methods": "evaluation:compare_methods",
    "evaluation.protocol2:score_methods": "evaluation:score_methods",
    "evaluation.real_compressions": "evaluation.protocol1.real_compressions",
    "evaluation.real_compressions:PREFERRED_REFERENCES": "evaluation.protocol:PREFERRED_REFERENCES",
    "evaluation.results": "evaluation.protocol1.results",
    "evaluation.results:Strip": "evaluation.mixtures:Strip",
    "evaluation.run_facts:data_fingerprint": "evaluation.protocol1.results:data_fingerprint",
    "evaluation.run_facts:run_facts": "evaluation.protocol1.results:run_facts",
    "evaluation.safeguards": "evaluation.protocol1.safeguards",
    "evaluation.scores": "evaluation.protocol1.window_scores",
    "evaluation.shock_table": "outcome.shock_table",
    "evaluation.summary": "evaluation.protocol1.summary",
    "evaluation.window_scores": "evaluation.protocol1.window_scores",
    "evaluation.window_scores:filtered": "evaluation.mixtures:filtered",
    "evaluation:Results": "evaluation.protocol1:Results",
    "evaluation:run_benchmark": "evaluation.protocol1:run_benchmark",
    "export.device_graph:LEAD_IN": "runtime.intake:LEAD_IN",
    "recording.reading:AnyPath": "files:PathName",
    "recording.tables.columns:CLOCK": "recording.tables.table:CLOCK",
    "recording.tables.columns:column_letters": "recording.tables.table:column_letters",
    "recording.tables.timing:time_grid": "retired:time_grid",
    "recording.tables.titles:stated_rate_hz": "retired:stated_rate_hz",
    "report.benchmark.advice_tables": "report.benchmark.protocol1.advice_tables",
    "report.benchmark.advisor_tables": "report.benchmark.protocol1.advisor_tables",
    "report.benchmark.figures": "report.benchmark.protocol1.figures",
    "report.benchmark.figures:strips": "report.benchmark.rendering:strips",
    "report.benchmark.pages": "report.benchmark.protocol1.pages",
    "report.benchmark.pages:STYLE": "report.benchmark.rendering:STYLE",
    "report.benchmark.pages:caveats": "report.benchmark.rendering:caveats",
    "report.benchmark.pages:filled": "report.benchmark.rendering:filled",
    "report.benchmark.pages:images": "report.benchmark.rendering:images",
    "report.benchmark.pages:machine_line": "report.benchmark.rendering:machine_line",
    "report.benchmark.pages:markdown": "report.benchmark.rendering:markdown",
    "report.benchmark.pages:template": "report.benchmark.rendering:template",
    "report.benchmark.restoration_tables": "report.benchmark.protocol1.restoration_tables",
    "report.case": "cases.case",
    "report.case_files": "cases.case_files",
    "report.cohort_rows": "cases.facts",
    "report.cohort_rows:shock_segments": "cases.shocks:shock_segments",
    "report.cohort_tables": "cases.cohort_tables",
    "report.csv_tables": "cases.csv_tables",
    "report.facts": "cases.facts",
    "report.facts:STATED_RHYTHMS": "cases.rhythms:STATED_RHYTHMS",
    "report.outcome_results": "outcome.results",
    "report.summary": "cases.summary",
    "runtime.runners": "runtime.calls",
    "synthesis.artifact_bank": "synthesis.artifacts.bank",
    "synthesis.ecg_bank": "synthesis.ecg.bank",
    "synthesis.ecg_sampler": "synthesis.ecg.sampler",
    "synthesis.ecg_variations": "synthesis.ecg.variations",
    "synthesis.hard_cases": "synthesis.ecg.hard_cases",
    "synthesis.harvest": "synthesis.artifacts.harvest",
    "synthesis.lead_blends": "synthesis.ecg.lead_blends",
    "synthesis.manifest": "datasets.manifest",
    "synthesis.mixtures:FADE_SAMPLES": "synthesis.compressions:FADE_SAMPLES",
    "synthesis.public_data": "datasets.public_data",
    "synthesis.rhythms": "synthesis.ecg.rhythms",
    "synthesis.simulator": "synthesis.artifacts.simulator",
    "synthesis.spans": "datasets.spans",
    "synthesis.synthetic_ecg": "synthesis.ecg.synthetic",
    "synthesis.vf_lookalikes": "synthesis.ecg.vf_lookalikes",
    "synthesis.wide_rhythms": "synthesis.ecg.wide_rhythms",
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
