"""Pages and pictures, which draw what the other packages have worked out."""

from typing import TYPE_CHECKING

from cpr_dl.lazy import on_demand

if TYPE_CHECKING:
    from cpr_dl.report.benchmark import write_benchmark, write_results
    from cpr_dl.report.case_page import write_case_report, write_page
    from cpr_dl.report.cohort import report_cases

__all__ = ["report_cases", "write_benchmark", "write_case_report", "write_page", "write_results"]
__getattr__ = on_demand(__name__)
