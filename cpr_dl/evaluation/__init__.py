"""The benchmark: harm first, on real patients and real artifacts. See docs/benchmark.md."""

from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.comparison import Comparison, compare, compare_methods
from cpr_dl.evaluation.measures import Question
from cpr_dl.evaluation.operating_point import OperatingPoint
from cpr_dl.evaluation.run import score_methods
from cpr_dl.evaluation.segment_advice import judge_segments
from cpr_dl.evaluation.segment_scores import segment_figures

__all__ = [
    "Candidate",
    "Comparison",
    "OperatingPoint",
    "Question",
    "compare",
    "compare_methods",
    "judge_segments",
    "score_methods",
    "segment_figures",
]
