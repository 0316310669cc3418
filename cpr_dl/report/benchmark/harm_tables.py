"""The tables of protocol 2. Beside each figure stand no filter and the best classical one."""

from collections.abc import Iterator
from itertools import product

from cpr_dl.evaluation import Comparison, Question
from cpr_dl.evaluation.candidates import IDENTITY
from cpr_dl.evaluation.comparison import FEWEST_PATIENTS
from cpr_dl.evaluation.measures import NAMES, Figure, more_is_better
from cpr_dl.evaluation.run_results import Results
from cpr_dl.report.benchmark import layout
from cpr_dl.report.benchmark.layout import ABSENT, Table, figure, number
from cpr_dl.report.benchmark.sheets import Sheet, headline_sheet, sheets

_WORST_PATIENTS = 5
#: The columns of the table that has a row for every method.
OVERVIEW = {
    "ΔSNR, dB": Question("mean_delta_snr_db"),
    "ΔSNR with a reference": Question("mean_delta_snr_db", reference="given"),
    "the same, real artifacts": Question("mean_delta_snr_db", artifact="real", reference="given"),
    "Se with a reference, %": Question("forced_correct_pct", rhythm="shockable", reference="given"),
    "Sp with a reference, %": Question(
        "forced_correct_pct", rhythm="non_shockable", reference="given"
    ),
    "hearts erased, %": Question("erased_pct", "hearts"),
    "hearts erased with a reference, %": Question("erased_pct", "hearts", reference="given"),
}
DETECTION = {
    "time right, %": "right_percent",
    "missed, s": "missed_s",
    "added, s": "added_s",
    "added, %": "added_percent",
    "unknown, s": "unknown_s",
    "error in compression fraction, points": "fraction_error_points",
}


def harm_tables(results: Results) -> list[Table]:
    """Every table of the page, in its order."""
    hearts, untouched, goals, *others = (sheet_table(results, sheet) for sheet in sheets(results))
    return [
        headline(results),
        hearts,
        _worst_patients(results),
        untouched,
        goals,
        _confusion(results),
        *others,
        detection_table(results),
        _overview(results),
    ]


def headline(results: Results) -> Table:
    return sheet_table(results, headline_sheet(results))


def sheet_table(results: Results, sheet: Sheet) -> Table:
    names = [c.name for c in results.candidates if c.family not in ("identity", "classical")]
    names += [c.name for c in results.candidates if c.family == "identity"]
    rows = []
    for title, question in sheet.questions.items():
        with_limit = sheet.lower_limits and question.measure != "undecided_pct"
        show = layout.with_lower_limit if with_limit else figure
        found = [results.answer(name, question) for name in names]
        best_name, best = _best_classical(results, question)
        # Methods differ in their windows only where one has no figure at all.
        if basis := next(filter(None, [*found, best]), None):
            classical = f"{show(best)} {best_name}" if best else ABSENT
            counts = [f"{basis.patients}", f"{basis.windows:,}"]
            rows.append([title, *map(show, found), classical, *counts])
    header = ["", *map(_heading, names), "best classical", "patients", "windows"]
    return Table(sheet.title, sheet.note, header, rows)


def comparison_table(comparison: Comparison) -> Table:
    rows = [
        [
            row.title,
            row.verdict,
            number(row.value),
            number(row.against),
            layout.with_interval(row._replace(value=row.difference)),
            str(row.patients),
        ]
        for row in comparison.differences
    ]
    note = (
        f"Verdict: {comparison.sentence()} Differences are pair by pair on the same windows, with "
        f"95% intervals over patients. A verdict needs {FEWEST_PATIENTS} patients."
    )
    header = ["", "verdict", comparison.method, comparison.against, "difference", "patients"]
    return Table(f"{comparison.method} against {comparison.against}", note, header, rows, labels=2)


def detection_table(results: Results) -> Table:
    rows = [
        [
            row["group"],
            row["reference"],
            *(number(row[measure]) for measure in DETECTION.values()),
            str(row["patients"]),
            f"{row['scored_s']:,.0f}",
        ]
        for row in results.detection.to_dict("records")
    ]
    method = results.detection.method.iloc[0] if rows else ""
    note = (
        f"The case report's decision on real recordings, with {method}. Missed and added time "
        "leaves out 1 s on each side of a marked edge, and unknown time is never right. The error "
        "is that of the record in which it is largest. A device's log is the truth, and is not "
        "heard. No classical filter makes such a decision."
    )
    header = ["records (truth)", "reference", *DETECTION, "patients", "scored, s"]
    return Table("Finding compressions", note, header, rows, labels=2)


def confusion_questions() -> Iterator[tuple[str, list[Question]]]:
    """For each true rhythm, what it is named from the ECG alone and then with a reference."""
    for rhythm in NAMES[:-1]:
        asked = product(("none", "given"), NAMES)
        yield rhythm, [Question(f"named_{n}_pct", rhythm=rhythm, reference=r) for r, n in asked]


def _heading(name: str) -> str:
    return "no filter" if name == IDENTITY else name


def _best_classical(results: Results, question: Question) -> tuple[str, Figure | None]:
    names = (c.name for c in results.candidates if c.family == "classical")
    found = {name: answer for name in names if (answer := results.answer(name, question))}
    if not found:
        return "", None
    best = (max if more_is_better(question) else min)(found, key=lambda name: found[name].value)
    return best, found[best]


def _worst_patients(results: Results) -> Table:
    erased = Question("erased_pct", "hearts")
    shares = [
        results.select(c.name, erased).groupby("patient").value.mean()
        for c in results.candidates
        if c.family in ("network", "own")
    ]
    ranked = sorted((-share, str(name)) for own in shares for name, share in own.items() if share)
    patients = list(dict.fromkeys(name for _, name in ranked))[:_WORST_PATIENTS]
    note = (
        "Percent of 10 s windows that lose half their power, from the ECG alone. results.csv has "
        "every patient, with each kind of harm."
    )
    questions = {patient: erased._replace(patient=patient) for patient in patients}
    return sheet_table(results, Sheet("The hearts that are erased most", note, questions))


def _confusion(results: Results) -> Table:
    referenced = Question("forced_correct_pct", reference="given")
    shown = [c.name for c in results.candidates if c.family != "classical"]
    shown += filter(None, _best_classical(results, referenced)[:1])
    rows = [
        [_heading(name), rhythm, *(figure(results.answer(name, q), 0) for q in questions)]
        for name in shown
        for rhythm, questions in confusion_questions()
    ]
    header = ["method", "true rhythm", *NAMES, *(f"with a reference: {name}" for name in NAMES)]
    note = "Percent of the windows of each true rhythm that are named so, artifacts pooled."
    return Table("The three rhythms at -3 dB", note, header, rows, labels=2)


def _overview(results: Results) -> Table:
    rows = [
        [
            _heading(candidate.name),
            layout.delay(candidate),
            *(figure(results.answer(candidate.name, q)) for q in OVERVIEW.values()),
        ]
        for candidate in results.candidates
    ]
    note = (
        "Mixtures are at -3 dB with artifacts pooled, and hearts are those of every source. A "
        "filter that needs a reference has no figure without one."
    )
    return Table("Every method", note, ["method", "delay", *OVERVIEW], rows, labels=2)
