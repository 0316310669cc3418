"""The benchmark: frozen protocols, with the same measures and statistics for every method."""

from cpr_dl.evaluation.benchmark import run_benchmark
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.results import Results

__all__ = ["Candidate", "Results", "run_benchmark"]
