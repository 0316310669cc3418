"""The way from a job's file to its reviewed case."""

from dataclasses import dataclass

from cpr_dl.cases.case import Case, review
from cpr_dl.cases.jobs import Job
from cpr_dl.cases.planning import Plan, check_method
from cpr_dl.errors import InputError, naming
from cpr_dl.runtime import resolve_method
from cpr_dl.terminal import printable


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
        resolved = resolve_method(self.model)
        if not resolved.advises and not (has_strips and resolved.model):
            raise InputError(
                f"{resolved.name} has no rhythm head and gives no advice; leave --model out, or "
                "name it with --strips in a report"
            )

    def review(self, job: Job) -> Case:
        """Read and review the job's recording."""
        recording = job.read()
        with job.progress("Analysing", recording.duration_s) as advance, naming(job.source):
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
                keep_clock=job.options.keep_clock,
            )
