"""`cpr-dl benchmark`."""

import os
import shlex
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from cpr_dl.cli._data import Data, Manifest, Public
from cpr_dl.errors import InputError, InputWarning


def command(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
    ],
    split: Annotated[str, typer.Option(help="val to tune on, test to publish.")] = "val",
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
    jobs: Annotated[int | None, typer.Option(help="Processes; one a core by default.")] = None,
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
    from cpr_dl.evaluation import compare, run_results, score_methods
    from cpr_dl.evaluation.candidates import with_rival
    from cpr_dl.evaluation.protocol1 import Results, run_benchmark
    from cpr_dl.evaluation.run import default_methods
    from cpr_dl.evaluation.settings import ALL_PARTS, PARTS
    from cpr_dl.report.benchmark import check_writable, headline_text, write_results

    check_writable(output)
    if protocol is None:
        protocol = 2 if against or part else _newest_protocol(data, public)
    if protocol not in (1, 2):
        raise InputError(f"there is no protocol {protocol}; choose 1 or 2")
    if protocol == 1 and (against or part):
        raise InputError("--against and --part belong to protocol 2; leave out --protocol 1")
    common: dict[str, Any] = {
        "split": split,
        "quick": quick,
        "data": data,
        "manifest": manifest,
        "public": public,
        "jobs": jobs,
    }
    parts = part or (PARTS if quick else ALL_PARTS)
    comparisons = []
    results: Results | run_results.Results
    if protocol == 1:
        results = run_benchmark(method or None, **common)
    elif against is None:
        results = score_methods(method or None, parts=parts, for_report=True, **common)
    else:
        *others, rival = with_rival(method or default_methods(), against)
        results = score_methods([*others, rival], parts=parts, for_report=True, **common)
        comparisons = [compare(results, other.name, rival.name) for other in others]

    words = ["cpr-dl", "benchmark", *["--protocol", "1"] * (protocol == 1), "--split", split]
    words += ["--quick"] * quick + [word for name in part or () for word in ("--part", name)]
    words += [word for name in method or () for word in ("--method", _without_folder(name))]
    words += ["--against", _without_folder(against)] if against else []
    words += ["--manifest", manifest.name, *["--no-public"] * (not public)] if manifest else []
    write_results(results, output, shlex.join([*words, "-o", "DIR"]), comparisons)
    for line in results.failures():
        warnings.warn(line, InputWarning, stacklevel=1)
    print(headline_text(results))
    for comparison in comparisons:
        print(f"{comparison}\n")
    print(f"The report is {output / 'report.html'}")


def _newest_protocol(data: Path | None, public: bool) -> int:
    """1 for a data folder from the first release, which lacks the patients of protocol 2."""
    from cpr_dl.datasets.public_data import data_folder, missing_sources

    if not (public and (data or os.environ.get("CPR_DL_DATA"))):
        return 2
    folder = data_folder(data)
    if missing := missing_sources(folder):
        warnings.warn(
            f"{folder}: lacks {', '.join(missing)}, so protocol 1 is run; "
            "`cpr-dl data fetch` adds what protocol 2 needs",
            InputWarning,
            stacklevel=1,
        )
    return 1 if missing else 2


def _without_folder(method: str) -> str:
    """So that the results can be published as they are, with no path of this machine."""
    from cpr_dl.evaluation.candidates import split_name
    from cpr_dl.filters import METHODS

    name, unnamed = split_name(method)
    first, plus, rest = unnamed.partition("+")
    bare = f"{first}+{Path(rest).name}" if plus and first in METHODS else Path(unnamed).name
    return f"{name}={bare}" if name else bare
