"""A benchmark run as files to read and to analyse."""

from cpr_dl.report.benchmark.outputs import check_writable, headline_text, write_results
from cpr_dl.report.benchmark.running import write_benchmark

__all__ = ["check_writable", "headline_text", "write_benchmark", "write_results"]
