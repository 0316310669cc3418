"""A benchmark from the names of its methods to its report."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cpr_dl.datasets.public_data import data_folder, missing_sources
from cpr_dl.errors import InputError, warn
from cpr_dl.evaluation import Comparison, compare, protocol1, score_methods
from cpr_dl.evaluation.candidates import split_name, with_rival
from cpr_dl.evaluation.run import default_methods
from cpr_dl.evaluation.run_results import Results
from cpr_dl.evaluation.settings import ALL_PARTS, PARTS
from cpr_dl.files import PathName
from cpr_dl.filters import METHODS
from cpr_dl.report.benchmark.outputs import check_writable, write_results


def write_benchmark(
    folder: PathName,
    methods: Sequence[str] = (),
    *,
    against: str | None = None,
    parts: Sequence[str] = (),
    protocol: int | None = None,
    **options: Any,
) -> tuple[Results | protocol1.Results, list[Comparison]]:
    """Score methods and write the report to a folder, as `cpr-dl benchmark` does.

    Args:
        against: A method to compare each of the others with.
        protocol: 2, or 1 for the first release's.

    The other arguments are those of `cpr_dl.evaluation.score_methods`.
    """
    check_writable(folder)
    quick, public = options.get("quick", False), options.get("public", True)
    if protocol is None:
        protocol = 2 if against or parts else _newest_protocol(options.get("data"), public)
    if protocol not in (1, 2):
        raise InputError(f"there is no protocol {protocol}; choose 1 or 2")
    if protocol == 1 and (against or parts):
        raise InputError("--against and --part belong to protocol 2; leave out --protocol 1")
    comparisons = []
    results: Results | protocol1.Results
    if protocol == 1:
        results = protocol1.run_benchmark(methods or None, **options)
    else:
        options |= {"parts": parts or (PARTS if quick else ALL_PARTS), "for_report": True}
        rivals = with_rival(methods or default_methods(), against) if against else []
        results = score_methods(rivals or methods or None, **options)
        comparisons = [compare(results, other.name, rivals[-1].name) for other in rivals[:-1]]

    words = ["cpr-dl", "benchmark", *["--protocol", "1"] * (protocol == 1)]
    words += ["--split", results.run["split"], *["--quick"] * quick]
    words += [word for name in parts for word in ("--part", name)]
    words += [word for name in methods for word in ("--method", _without_folder(name))]
    words += ["--against", _without_folder(against)] if against else []
    if manifest := options.get("manifest"):
        words += ["--manifest", Path(manifest).name, *["--no-public"] * (not public)]
    write_results(results, folder, shlex.join([*words, "-o", "DIR"]), comparisons)
    for line in results.failures():
        warn(line)
    return results, comparisons


def _newest_protocol(data: PathName | None, public: bool) -> int:
    """1 for a data folder from the first release, which lacks the patients of protocol 2."""
    if not (public and (data or os.environ.get("CPR_DL_DATA"))):
        return 2
    folder = data_folder(data)
    if missing := missing_sources(folder):
        warn(
            f"{folder}: lacks {', '.join(missing)}, so protocol 1 is run; "
            "`cpr-dl data fetch` adds what protocol 2 needs"
        )
    return 1 if missing else 2


def _without_folder(method: str) -> str:
    """So that the results can be published as they are, with no path of this machine."""
    name, unnamed = split_name(method)
    first, plus, rest = unnamed.partition("+")
    bare = f"{first}+{Path(rest).name}" if plus and first in METHODS else Path(unnamed).name
    return f"{name}={bare}" if name else bare
