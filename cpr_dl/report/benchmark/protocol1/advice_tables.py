"""Tables of shock advice, on mixtures and on real compressions."""

from collections.abc import Iterator
from typing import Any

from cpr_dl.evaluation.candidates import IDENTITY
from cpr_dl.evaluation.protocol1.baseline_advice import ADVISORS, BASELINE, HEAD
from cpr_dl.evaluation.protocol1.real_compressions import DEVICE
from cpr_dl.evaluation.protocol1.results import Results
from cpr_dl.evaluation.rhythm_groups import AHA_GOALS, GROUPS, POOLS, TO_SHOCK
from cpr_dl.report.benchmark.layout import (
    ABSENT,
    ADVISOR_LABELS,
    ARTIFACT_LABELS,
    Table,
    counted,
    figure,
    rhythm_label,
    with_lower_limit,
)

FORCED, DECIDED, UNDECIDED = "forced_correct_pct", "decided_correct_pct", "undecided_pct"
_FALL = "mean_power_fall_db"
_POOLED = ("shockable", "non_shockable")
_MOST_RECORDINGS = 4
Line = tuple[str, str, str]


def advice_tables(results: Results) -> list[Table]:
    heads = [c.name for c in results.candidates if results.find(c.name, FORCED, advisor=HEAD)]
    lead = results.find(IDENTITY, "mean_lead_db")
    shortlist = [
        c.name for c in results.candidates if c.family == "own" or (lead and c.name == lead.versus)
    ]
    by_artifact = [(name, HEAD, kind) for name in heads for kind in ARTIFACT_LABELS]
    return [
        _aha(
            results,
            "Forced advice at -3 dB",
            "Percent right, with the one-sided 90% lower limit in brackets; the header gives "
            "numbers of patients. Pools leave out synthetic asystole, fine VF and slow VT. Trees "
            "are fitted on the train patients' ECG, clean and after that filter.",
            FORCED,
            [*by_artifact, *((c.name, BASELINE, "all") for c in results.candidates)],
        ),
        _aha(
            results,
            "Advice at -3 dB with undecided allowed",
            "Percent right among the decided windows, and the percent of all that are undecided.",
            DECIDED,
            [*by_artifact, *((name, BASELINE, "all") for name in (IDENTITY, *shortlist))],
        ),
        _aha(
            results,
            "Forced advice with no artifact",
            "Percent right.",
            FORCED,
            [(name, HEAD, "none") for name in heads] + [(IDENTITY, a, "none") for a in ADVISORS],
        ),
        _classifiers(results),
        _real(results),
    ]


def _aha(results: Results, title: str, note: str, measure: str, lines: list[Line]) -> Table:
    def find(line: Line, measure: str, rhythm: str) -> Any:
        name, advisor, artifact = line
        return results.find(name, measure, advisor=advisor, artifact=artifact, rhythm=rhythm)

    lines = [line for line in lines if find(line, measure, "all")]
    classes = [name for name in GROUPS if name not in POOLS]
    rhythms = [r for r in (*_POOLED, *classes) if lines and find(lines[0], measure, r)]
    rows = [
        [
            line[0],
            ADVISOR_LABELS[line[1]],
            ARTIFACT_LABELS.get(line[2], ABSENT),
            figure(find(line, UNDECIDED, "all")) if measure == DECIDED else ABSENT,
            *(with_lower_limit(find(line, measure, rhythm)) for rhythm in rhythms),
        ]
        for line in lines
    ]
    goals = ("{:g} ({:g})".format(*AHA_GOALS[r]) if r in AHA_GOALS else ABSENT for r in rhythms)
    counts = (f"{rhythm_label(r)} ({find(lines[0], measure, r).patients})" for r in rhythms)
    header = ["method", "advice", "artifact", "undecided", *counts]
    return Table(title, note, header, [["AHA goal", ABSENT, ABSENT, ABSENT, *goals], *rows], 3)


def _classifiers(results: Results) -> Table:
    def cell(name: str, advisor: str) -> str:
        found = [results.find(name, FORCED, advisor=advisor, rhythm=pool) for pool in _POOLED]
        return " / ".join(figure(row) for row in found) if any(found) else ABSENT

    return Table(
        "Every advisor after every filter",
        "Forced sensitivity / specificity in percent at -3 dB, artifacts pooled.",
        ["method", *(ADVISOR_LABELS[advisor] for advisor in ADVISORS)],
        [[c.name, *(cell(c.name, advisor) for advisor in ADVISORS)] for c in results.candidates],
    )


def _real(results: Results) -> Table:
    table = results.table
    real = table[(table.recording != "") & (table.artifact == "all")]
    is_few = real.recording.nunique() <= _MOST_RECORDINGS + 1
    real = real[(real.recording != "all") == is_few]
    advised, fallen = (
        list(dict.fromkeys(zip(rows.recording, rows.rhythm, strict=True)))
        for rows in (real[real.measure == FORCED], real[real.measure == _FALL])
    )

    def cells(name: str, advisor: str, measure: str) -> Iterator[str]:
        for recording, rhythm in advised:
            where: dict[str, Any] = {"advisor": advisor, "recording": recording, "rhythm": rhythm}
            right, undecided = (results.find(name, m, **where) for m in (measure, UNDECIDED))
            aside = f" ({figure(undecided, 0)})" if right and measure == DECIDED else ""
            yield figure(right) + aside + (" failed" if right and right.failed else "")

    def falls(name: str) -> list[str]:
        return [figure(results.find(name, _FALL, recording=at, rhythm=r)) for at, r in fallen]

    rows = []
    for name in [*(candidate.name for candidate in results.candidates), DEVICE]:
        has_head = ((real.method == name) & (real.advisor == HEAD)).any()
        advisor = HEAD if has_head else BASELINE
        label = ABSENT if name == DEVICE else ADVISOR_LABELS[advisor]
        rows.append([name, label, *cells(name, advisor, FORCED), *falls(name)])
        if has_head:
            blank = [ABSENT] * len(fallen)
            rows.append([name, "own head, undecided allowed", *cells(name, HEAD, DECIDED), *blank])
    header = [
        "method",
        "advice",
        *(f"{at}, {rhythm_label(r)}: {'Se' if r in TO_SHOCK else 'Sp'}" for at, r in advised),
        *(f"{at}, {r}: fall in power, dB" for at, r in fallen),
    ]
    return Table("Real compressions", _real_note(results), header, rows, labels=2)


def _real_note(results: Results) -> str:
    note = (
        "Percent of forced decisions that are right, 10 s or more into a span; with undecided "
        "allowed, its share is in brackets."
    )
    if len(decisions := results.decisions):
        patients = decisions.patient[decisions.artifact != "none"].nunique()
        note += f" The recordings are of {counted(patients, 'patient')} in all."
    if results.run["public_data"]:
        note += (
            " The public recordings' rhythms are model-labelled. The zoll_x patient also gives "
            "the train artifacts, so that test is weak."
        )
    if results.run["public_data"] and results.run["split"] == "test":
        note += (
            " lifepak15 is a pig, and methods that take a reference are scored on it only from "
            "7,557 s on. The VF of cprdat_case1 is a single 14 s span."
        )
    return note
