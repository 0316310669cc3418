"""`cpr-dl benchmark`."""

from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._options import Data, Manifest, Processes, Public, Split


def command(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
    ],
    split: Split = "val",
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "--model",
            metavar="M",
            help="A method of `clean`, an ONNX file or FILE.py:FUNCTION; NAME=M gives it a name. "
            "Repeat it for several. By default, the shipped models and classical filters.",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Score a small subset.")] = False,
    data: Data = None,
    manifest: Manifest = None,
    public: Public = True,
    jobs: Processes = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="M", help="Say whether each method is better or worse than this one."),
    ] = None,
    part: Annotated[
        list[str] | None,
        typer.Option(metavar="P", help="Only hearts, mixtures, real or detection; repeat it."),
    ] = None,
    protocol: Annotated[
        int | None, typer.Option(metavar="N", help="2, the default, or 1 for the first release's.")
    ] = None,
) -> None:
    """Score harm, shock advice and restoration under a frozen protocol."""
    from cpr_dl.report.benchmark import headline_text, write_benchmark

    results, comparisons = write_benchmark(
        output,
        method or (),
        against=against,
        parts=part or (),
        protocol=protocol,
        split=split,
        quick=quick,
        data=data,
        manifest=manifest,
        public=public,
        jobs=jobs,
    )
    print(headline_text(results))
    for comparison in comparisons:
        print(f"{comparison}\n")
    print(f"The report is {output / 'report.html'}")
