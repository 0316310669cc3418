"""What must be known about a run of protocol 1 to repeat it."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from cpr_dl.datasets.spans import Span
from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.mixtures import Mixture
from cpr_dl.evaluation.protocol1.results import FORMAT_VERSION
from cpr_dl.evaluation.run_facts import machine_facts
from cpr_dl.files import sha256
from cpr_dl.synthesis.ecg.bank import fingerprint


def run_facts(split: str, quick: bool) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "protocol_version": protocol.PROTOCOL_VERSION,
        "split": split,
        "quick": quick,
        "size": asdict(protocol.QUICK if quick else protocol.FULL),
        "simulator": asdict(protocol.SIMULATOR),
    } | machine_facts()


def data_fingerprint(spans: Iterable[Span], mixtures: Iterable[Mixture]) -> str:
    """A digest of the files, their labels, and which windows were drawn as which rhythm."""
    windows = [(m.clean.record, round(m.clean.start_s, 3), m.clean.rhythm) for m in mixtures]
    of_spans = fingerprint(spans, with_references=False)
    return sha256(json.dumps([of_spans, windows]))[:16]
