"""What `advise` and `report` share: their options, and the way from a file to a case."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpr_dl.cli._batch import Job, naming, refuse_overwriting
from cpr_dl.cli._inputs import read_input
from cpr_dl.errors import InputError
from cpr_dl.progress import progress_bar

if TYPE_CHECKING:
    from cpr_dl.report.case import Case

Model = Annotated[
    str | None,
    typer.Option("--model", metavar="M", help="A shipped model or an ONNX file [default: tasnet]."),
]
Shock = Annotated[
    list[float] | None,
    typer.Option(
        "--shock",
        metavar="SECONDS",
        help="A shock on the file's own clock, in place of those logged or found. May be repeated.",
    ),
]
Circulation = Annotated[
    list[str] | None,
    typer.Option(
        "--circulation",
        metavar="FROM:TO",
        help="Seconds with a pulse, in place of those presumed, or `none`. May be repeated.",
    ),
]
Verify = Annotated[
    bool, typer.Option("--verify", help="Advise a shock only once 3 s of pause have verified it.")
]
Postpone = Annotated[
    bool,
    typer.Option("--postpone/--no-postpone", help="Let a difficult artifact postpone a decision."),
]


@dataclass(frozen=True)
class Reviewer:
    """The options of one run, in a form that can be sent to other processes."""

    fs: float | None
    units: str | None
    ecg: str | None
    ref: list[str] | None
    model: str | None
    shocks_s: list[float] | None
    circulation_s: list[tuple[float, float]] | None
    verify: bool
    postpone: bool

    def check(self, jobs: list[Job]) -> None:
        """Refuse options that do not suit the jobs, before any work is done."""
        if len(jobs) > 1 and (self.shocks_s or self.circulation_s):
            raise InputError(
                "--shock and --circulation belong to one recording; run the command once for each"
            )
        if self.model and Path(self.model).is_file():
            refuse_overwriting([job.target for job in jobs], [Path(self.model)])

    def review(self, job: Job) -> "Case":
        """Read and review the job's recording."""
        with progress_bar(f"Reading {job.source.name}", None) if job.alone else nullcontext():
            recording = read_input(job.source, self.fs, self.units, self.ecg, self.ref)
            from cpr_dl.report.case import review
            from cpr_dl.runtime import load_model

        settings = load_model(self.model).advisor_settings
        bar = progress_bar("Analysing", recording.duration_s) if job.alone else nullcontext()
        with bar as advance, naming(job.source):
            return review(
                recording,
                model=self.model,
                advisor=replace(settings, require_verification=self.verify, postpone=self.postpone),
                shocks_s=self.shocks_s or None,
                circulation_s=self.circulation_s,
                progress=advance,
            )


def parse_circulation(values: list[str] | None) -> list[tuple[float, float]] | None:
    """The intervals of `--circulation`; None if the option was not given."""
    if not values:
        return None
    return [_interval(value) for value in values if value.lower() != "none"]


def name_of(source: Path) -> str:
    """A file's name as text that can be written, whatever bytes it holds."""
    return source.resolve().name.encode(errors="replace").decode()


def _interval(value: str) -> tuple[float, float]:
    try:
        start_s, end_s = map(float, value.split(":"))
        if start_s < end_s:
            return start_s, end_s
    except ValueError:
        pass
    raise InputError(f"--circulation {value!r} is no interval; give seconds, like 1386:2231")
