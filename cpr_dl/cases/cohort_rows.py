"""One reviewed case as rows of the cohort's tables."""

from cpr_dl.cases.case import Case
from cpr_dl.cases.facts import Facts, case_facts, plain


def case_rows(case: Case) -> Facts:
    """The case's `summary` and `warnings`, and its rows of each other table, by name."""
    facts = case_facts(case, "")
    whole = ("summary", "warnings", "shocks", "minutes", "compressions", "etco2")
    timed = {"pauses": "pauses", "rhythms": "episodes", "circulation": "circulation"}
    return {name: facts[name] for name in whole} | {
        table: [{**row, "duration_s": plain(row["end_s"] - row["start_s"])} for row in facts[name]]
        for table, name in timed.items()
    }
