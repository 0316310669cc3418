"""A bank of real artifacts, harvested from the labelled cases of a cohort and the public data."""

from collections.abc import Sequence
from pathlib import Path

from cpr_dl.cases.planning import refuse_overwriting
from cpr_dl.datasets.labelled import labelled_spans
from cpr_dl.datasets.public_data import ALL_SOURCES
from cpr_dl.errors import InputError
from cpr_dl.progress import progress_bar
from cpr_dl.synthesis.artifacts.harvest import SETTINGS, harvest, harvestable, summary_lines


def harvest_bank(
    output: Path, methods: Sequence[str], data: Path | None, manifest: Path | None, public: bool
) -> list[str]:
    """Write the bank, with those filters or else with all, and say what it holds."""
    found = labelled_spans(data, manifest, public, skip_missing=True, sources=ALL_SOURCES)
    sources = {span.source for span in found.resuscitation}
    inputs = {path for source in sources for path in (source.path, *dict(source.refs).values())}
    refuse_overwriting([output], [*inputs, *([manifest] if manifest else [])])
    spans, where = harvestable(found.resuscitation), manifest or data or "the data folder"
    if not spans:
        raise InputError(
            f"{where}: has no train or val span with compressions "
            "over an organised rhythm; label some in a manifest, or run `cpr-dl data fetch`"
        )
    with progress_bar("Harvesting", sum(span.duration_s for span in spans)) as advance:
        bank = harvest(spans, methods or tuple(SETTINGS), advance)
    if not len(bank):
        raise InputError(
            f"{where}: no span gave an estimate free of heartbeats; "
            "each needs a reference channel that shows compressions, and 8 s or more"
        )
    bank.save(output)
    return [*summary_lines(bank, spans), f"The bank is {output}"]
