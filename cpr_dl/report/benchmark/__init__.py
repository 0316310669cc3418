"""A benchmark run as files to read and to analyse."""

from cpr_dl.report.benchmark.outputs import check_writable, headline_text, write_results
from cpr_dl.report.benchmark.running import write_benchmark
from cpr_dl.report.benchmark.segment_page import write_evaluation

__all__ = [
    "check_writable",
    "headline_text",
    "write_benchmark",
    "write_evaluation",
    "write_results",
]
