"""One case's findings and corrections; a cohort's plan, ledger and tables."""

from typing import TYPE_CHECKING

from cpr_dl.lazy import on_demand

if TYPE_CHECKING:
    from cpr_dl.cases.batch import Batch
    from cpr_dl.cases.case import Case, review
    from cpr_dl.cases.cleaning import clean_cases
    from cpr_dl.cases.cohort import advise_cases
    from cpr_dl.cases.facts import case_facts
    from cpr_dl.cases.labelling import label_cases
    from cpr_dl.cases.planning import plan_cases

__all__ = [
    "Batch",
    "Case",
    "advise_cases",
    "case_facts",
    "clean_cases",
    "label_cases",
    "plan_cases",
    "review",
]
__getattr__ = on_demand(__name__)
