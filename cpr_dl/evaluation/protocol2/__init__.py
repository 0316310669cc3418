"""Protocol 2: harm first, on real patients and real artifacts. docs/benchmark.md is its prose."""

from cpr_dl.evaluation.protocol2.comparison import Comparison, compare, compare_methods
from cpr_dl.evaluation.protocol2.measures import Question
from cpr_dl.evaluation.protocol2.results import Results
from cpr_dl.evaluation.protocol2.run import score_methods

__all__ = ["Comparison", "Question", "Results", "compare", "compare_methods", "score_methods"]
