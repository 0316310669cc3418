"""What `advise`, `report` and `outcome` share: their options, and the way from a file to a case."""

import warnings
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from cpr_dl.cases.batch import naming
from cpr_dl.cases.jobs import Job, printable
from cpr_dl.cases.planning import Plan, check_method
from cpr_dl.errors import InputError, InputWarning
from cpr_dl.progress import progress_bar

if TYPE_CHECKING:
    from cpr_dl.cases.case import Case


@dataclass(frozen=True)
class Reviewer:
    """The options that hold for every case, in a form that can be sent to other processes."""

    model: str = "auto"
    strips: str | None = None
    verify: bool = False
    postpone: bool = True

    def check(self, plan: Plan, *, has_strips: bool = True) -> None:
        """Refuse options that do not suit the jobs, before any work is done.

        A network with no rhythm head is of use only where there are strips for it to draw.
        """
        for method in filter(None, (self.model, self.strips)):
            check_method(method, {}, plan)
        if self.model == "auto":
            return
        from cpr_dl.runtime import resolve_method

        resolved = resolve_method(self.model)
        if not resolved.advises and not (has_strips and resolved.model):
            raise InputError(
                f"{resolved.name} has no rhythm head and gives no advice; leave --model out, or "
                "name it with --strips in a report"
            )

    def review(self, job: Job) -> "Case":
        """Read and review the job's recording."""
        recording = job.read()
        from cpr_dl.cases.case import review

        bar = progress_bar("Analysing", recording.duration_s) if job.alone else nullcontext()
        with bar as advance, naming(job.source):
            return review(
                recording,
                model=self.model,
                strips_model=self.strips,
                name=printable(job.name),
                corrections=job.corrections,
                advisor={"require_verification": self.verify, "postpone": self.postpone},
                shocks_s=job.options.shocks_s,
                circulation_s=job.options.circulation_s,
                progress=advance,
            )


def with_corrections(plan: Plan, paths: list[Path] | None) -> Plan:
    """Give each job its own rows of the manifests."""
    if not paths:
        return plan
    from cpr_dl.cases.corrections import corrections_for
    from cpr_dl.datasets.manifest import read_labels

    labels = read_labels(*paths)
    jobs = []
    for job in plan.jobs:
        found = corrections_for(labels, job.source)
        jobs.append(job._replace(corrections=found) if found.labels else job)
    if not any(job.corrections for job in jobs):
        warnings.warn(
            f"{paths[0]}: corrects none of these recordings; it names {labels[0].source.path}",
            InputWarning,
            stacklevel=2,
        )
    manifests = [file for path in paths for file in (path, *path.rglob("*_corrections.csv"))]
    return replace(plan, jobs=jobs, tables=[*plan.tables, *filter(Path.is_file, manifests)])
