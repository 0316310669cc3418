"""`cpr-dl benchmark`."""

import shlex
import warnings
from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._data import Data, Manifest, Public
from cpr_dl.errors import InputWarning


def command(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
    ],
    split: Annotated[str, typer.Option(help="val to tune on, test to publish.")] = "val",
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="M",
            help="A method of `clean`, an ONNX file or FILE.py:FUNCTION. Repeat it for several; "
            "all of the package's by default.",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Score a small subset.")] = False,
    data: Data = None,
    manifest: Manifest = None,
    public: Public = True,
    jobs: Annotated[int | None, typer.Option(help="Processes; one a core by default.")] = None,
) -> None:
    """Score filters and shock advice under one frozen protocol."""
    from cpr_dl.evaluation import run_benchmark
    from cpr_dl.report.benchmark import check_writable, write_results
    from cpr_dl.report.benchmark.restoration_tables import headline

    check_writable(output)
    results = run_benchmark(
        method or None,
        split=split,
        quick=quick,
        data=data,
        manifest=manifest,
        public=public,
        jobs=jobs,
    )
    # Without the folders of this machine, so that the results can be published as they are.
    words = ["cpr-dl", "benchmark", "--split", split, *["--quick"] * quick]
    words += [word for name in method or () for word in ("--method", Path(name).name)]
    words += ["--manifest", manifest.name, *["--no-public"] * (not public)] if manifest else []
    write_results(results, output, shlex.join([*words, "-o", "DIR"]))
    for line in results.failures():
        warnings.warn(line, InputWarning, stacklevel=1)
    print(headline(results).filled().markdown())
    print(f"The report is {output / 'report.html'}")
