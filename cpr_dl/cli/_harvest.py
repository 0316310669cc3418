"""`cpr-dl data harvest`."""

from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._data import Data, Manifest, Public
from cpr_dl.errors import InputError


def command(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The artifact bank to write.")
    ] = Path("harvest.npz"),
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="M", help="mcramp, kalman-alr or kalman-harmonic. Repeat it; all by default."
        ),
    ] = None,
    data: Data = None,
    manifest: Manifest = None,
    public: Public = True,
) -> None:
    """Estimate real artifacts with classical filters, as a bank to train on."""
    from cpr_dl.cases.planning import refuse_overwriting
    from cpr_dl.datasets.labelled import labelled_spans
    from cpr_dl.datasets.public_data import ALL_SOURCES
    from cpr_dl.progress import progress_bar
    from cpr_dl.synthesis.artifacts.harvest import SETTINGS, harvest, harvestable, summary_lines

    labelled = labelled_spans(
        data, manifest, public, skip_missing=True, sources=ALL_SOURCES
    ).resuscitation
    sources = {span.source for span in labelled}
    inputs = [path for source in sources for path in (source.path, *dict(source.refs).values())]
    refuse_overwriting([output], [*inputs, *([manifest] if manifest else [])])
    spans, where = harvestable(labelled), manifest or data or "the data folder"
    if not spans:
        raise InputError(
            f"{where}: has no train or val span with compressions "
            "over an organised rhythm; label some in a manifest, or run `cpr-dl data fetch`"
        )
    with progress_bar("Harvesting", sum(span.end_s - span.start_s for span in spans)) as advance:
        bank = harvest(spans, method or tuple(SETTINGS), advance)
    if not len(bank):
        raise InputError(
            f"{where}: no span gave an estimate free of heartbeats; "
            "each needs a reference channel that shows compressions, and 8 s or more"
        )
    bank.save(output)
    print(*summary_lines(bank, spans), f"The bank is {output}", sep="\n")
