"""Which figures the results of protocol 2 show, in the order of the page."""

from collections.abc import Iterable
from typing import NamedTuple

from cpr_dl.evaluation import Question
from cpr_dl.evaluation.material import SYNTHETIC
from cpr_dl.evaluation.rhythm_groups import AHA_GOALS
from cpr_dl.evaluation.run_results import Results
from cpr_dl.report.benchmark.layout import rhythm_label

SOURCE_LABELS = {
    "challenge2015": "intensive care",
    "cardially": "field",
    "holter": "Holter",
    "ludb": "resting",
    "cohort": "cohort",
}
_ARTIFACT_LABELS = {
    "real": "real",
    "fast_real": "real, played at 150-170/min",
    "manual": "simulated manual",
    "mechanical": "simulated mechanical",
    "fast_simulated": "simulated at 140-180/min",
}
_RIGHT, _GAIN = Question("forced_correct_pct"), Question("mean_delta_snr_db")
HARMS = {
    "loses half its power": "erased_pct",
    "called asystole": "named_asystole_pct",
    "shock advised": "ever_shocked_pct",
}


class Sheet(NamedTuple):
    """A table with a row for each question. With `lower_limits`, each figure shows its own."""

    title: str
    note: str
    questions: dict[str, Question]
    lower_limits: bool = False


def headline_sheet(results: Results) -> Sheet:
    note = (
        "Harm, then advice, then restoration. Mixtures are at -3 dB, advice is forced, and the ECG "
        "is alone unless a reference is named. Beating hearts are 10 s windows of whole records "
        "with no compressions."
    )
    if "challenge2015" in set(results.windows.source):
        note += " They are those in intensive care, whose rhythm is model-labelled from the pulse."
    return Sheet("Headline", note, {line.title: line.question for line in results.headlines})


def sheets(results: Results) -> list[Sheet]:
    """All that follow the headline. A row that the run has no window for is left out later."""
    return [
        _hearts(),
        _untouched(),
        _aha_goals(),
        _advice_by_condition(),
        _doubted(results),
        _real_compressions(results),
        _restoration(results),
    ]


def _hearts() -> Sheet:
    rows = {
        f"{harm}, {label}": Question(measure, "hearts", source)
        for harm, measure in HARMS.items()
        for source, label in SOURCE_LABELS.items()
    }
    rows["rhythm left uncertain, all sources"] = Question("named_uncertain_pct", "hearts")
    for kind in ("impedance", "pressure", "acceleration", "depth"):
        for harm, measure in HARMS.items():
            rows[f"with its {kind}: {harm}"] = Question(measure, "hearts", reference=kind)
    note = (
        "Percent of 10 s windows. Power is that from 1 to 30 Hz. A shock counts if it is advised "
        "at any moment of the window. The references are the records' own."
    )
    return Sheet("Beating hearts with no compressions", note, rows)


def _untouched() -> Sheet:
    snr = Question("median_output_snr_db", artifact="none")
    rows = {
        **_by_source("median SNR of VF", snr._replace(rhythm="vf")),
        "median SNR of rapid VT": snr._replace(rhythm="rapid_vt"),
        "median SNR of organised rhythms": snr._replace(rhythm="organised"),
        "shockable rhythms, Se": _RIGHT._replace(rhythm="shockable", artifact="none"),
        "non-shockable rhythms, Sp": _RIGHT._replace(rhythm="non_shockable", artifact="none"),
        "undecided": Question("undecided_pct", artifact="none"),
    }
    note = "SNR is in dB, and 60 is untouched. Advice is forced, and in percent."
    return Sheet("Windows with no artifact", note, rows)


def _aha_goals() -> Sheet:
    decided = Question("decided_correct_pct")
    rows = {}
    for rhythm, goal in AHA_GOALS.items():
        is_synthetic = rhythm == "synthetic_asystole"
        own = decided._replace(rhythm=rhythm)
        own = own._replace(source=SYNTHETIC, rhythm="asystole") if is_synthetic else own
        name = rhythm_label(rhythm)
        rows[f"{name}: goal {goal.percent:g} ({goal.lower_limit_percent:g})"] = own
        rows[f"{name}: undecided"] = own._replace(measure="undecided_pct")
    rows["fine VF, shocked: no goal"] = decided._replace(rhythm="fine_vf")
    rows["slow VT, not shocked: no goal"] = decided._replace(rhythm="slow_vt")
    note = (
        "From the ECG alone, artifacts pooled: percent right among the decided windows, with the "
        "one-sided 90% lower limit in brackets, and percent undecided."
    )
    return Sheet("The AHA's goals at -3 dB", note, rows, lower_limits=True)


def _advice_by_condition() -> Sheet:
    rows = {
        **_by_source("VF, Se", _RIGHT._replace(rhythm="vf")),
        **_by_source("organised, Sp", _RIGHT._replace(rhythm="organised")),
    }
    for rhythm, name in (("shockable", "shockable, Se"), ("asystole", "asystole, Sp")):
        own = _RIGHT._replace(rhythm=rhythm)
        rows |= {
            f"{name}, {label}": own._replace(artifact=a) for a, label in _ARTIFACT_LABELS.items()
        }
        rows[f"{name}, with a reference"] = own._replace(reference="given")
    note = "Percent right. Artifacts are pooled, and the ECG is alone, unless a row says otherwise."
    return Sheet("Forced advice at -3 dB, by source and artifact", note, rows)


def _doubted(results: Results) -> Sheet:
    rows = {}
    for rhythm, name in (("coarse_vf", "Se"), ("asystole", "Sp"), ("organised", "Sp")):
        own = _RIGHT._replace(rhythm=rhythm)
        if results.answer(results.candidates[0].name, own._replace(labels="doubted")):
            rows[f"{rhythm_label(rhythm)}, {name}, doubted"] = own._replace(labels="doubted")
            rows[f"{rhythm_label(rhythm)}, {name}, with the doubted"] = own._replace(labels="all")
    rows["mean ΔSNR, doubted"] = _GAIN._replace(labels="doubted")
    rows["beating heart loses half its power, doubted"] = Question(
        "erased_pct", "hearts", labels="doubted"
    )
    note = (
        "Others have doubted the published labels of these records, which data/doubted.csv lists. "
        "They are in no other table. Advice is forced, at -3 dB, and in percent."
    )
    return Sheet("Doubted labels", note, rows)


def _real_compressions(results: Results) -> Sheet:
    real = results.windows[results.windows.part == "real"]
    right = Question("forced_correct_pct", "real")
    rows = {}
    for rhythm, name in (("shockable", "Se"), ("organised", "Sp"), ("asystole", "Sp")):
        own = right._replace(rhythm=rhythm)
        for patient in _few(real.patient):
            rows[f"{rhythm}, {name}, {patient or 'all'}"] = own._replace(patient=patient)
        rows[f"{rhythm}, {name}, with a reference"] = own._replace(reference="given")
    flat = Question("named_asystole_pct", "real", rhythm="asystole")
    for name, own in (
        ("asystole named so", flat),
        ("fall in power over asystole, dB", flat._replace(measure="mean_power_fall_db")),
    ):
        rows |= {name: own, f"{name}, with a reference": own._replace(reference="given")}
    note = (
        "Recordings as they are, with forced advice every 3 s, in percent. The rhythms of the "
        "public ones are model-labelled; lifepak15 is a pig."
    )
    return Sheet("Real compressions", note, rows)


def _restoration(results: Results) -> Sheet:
    real = _GAIN._replace(artifact="real")
    rows = {label: _GAIN._replace(artifact=kind) for kind, label in _ARTIFACT_LABELS.items()}
    owners = results.windows.artifact_patient
    for patient in filter(None, _few(owners[owners != ""])):
        rows[f"real, of {patient}"] = real._replace(artifact_patient=patient)
    rows |= _by_source("real, over VF", real._replace(rhythm="vf"))
    rows |= _by_source("real, over organised rhythms", real._replace(rhythm="organised"))
    rows["real, with its reference"] = real._replace(reference="given")
    for kind in ("impedance", "acceleration", "depth", "pressure"):
        rows[f"pooled, with {kind}"] = _GAIN._replace(reference=kind)
    note = "Mean ΔSNR in dB, by artifact, ECG and reference. Asystole is left out."
    return Sheet("Restoration at -3 dB", note, rows)


def _by_source(name: str, question: Question) -> dict[str, Question]:
    return {f"{name}, {label}": question._replace(source=s) for s, label in SOURCE_LABELS.items()}


def _few(patients: Iterable[str], most: int = 6) -> list[str]:
    """Each patient if they are few, and else "", which stands for all."""
    names = sorted(set(patients))
    return names if len(names) <= most else [""]
