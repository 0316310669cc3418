"""The first release's benchmark, frozen so that its published figures can be repeated."""

from cpr_dl.evaluation.protocol1.benchmark import run_benchmark
from cpr_dl.evaluation.protocol1.results import Results

__all__ = ["Results", "run_benchmark"]
