"""`cpr-dl scorecard`."""

from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._options import Data, Processes, Split


def command(
    methods: Annotated[
        list[str] | None,
        typer.Argument(metavar="[METHOD]...", help="Methods of `clean`, ONNX files, or none."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A CSV file to write.")
    ] = None,
    split: Split = "val",
    quick: Annotated[bool, typer.Option("--quick", help="Play a fifth of the trials.")] = False,
    data: Data = None,
    jobs: Processes = None,
) -> None:
    """Count shock, no shock and undecided under artifacts of each size, and in interference."""
    from cpr_dl.evaluation.scorecard import score

    card = score(methods or ["auto"], split=split, quick=quick, data=data, jobs=jobs)
    print(card)
    if output:
        card.save(output)
