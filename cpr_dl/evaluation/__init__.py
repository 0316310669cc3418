"""The benchmark: harm first, on real patients and real artifacts. See docs/benchmark.md."""

from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.comparison import Comparison, compare, compare_methods
from cpr_dl.evaluation.measures import Question
from cpr_dl.evaluation.run import score_methods

__all__ = ["Candidate", "Comparison", "Question", "compare", "compare_methods", "score_methods"]
