"""What a run of protocol 1 found, and what must be known to repeat it."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cpr_dl.datasets.spans import Span
from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.candidates import Candidate
from cpr_dl.evaluation.mixtures import Mixture, Strip
from cpr_dl.evaluation.protocol import HEADLINE_SNR_DB
from cpr_dl.evaluation.protocol1.advisor_trial import AdvisorTrial
from cpr_dl.evaluation.run_facts import machine_facts
from cpr_dl.files import sha256
from cpr_dl.synthesis.ecg.bank import fingerprint

FORMAT_VERSION = 1
CONDITION = ("advisor", "recording", "artifact", "snr_db", "rhythm", "reference_kind")
FIGURES = ("value", "low", "high", "lower_limit", "patients", "windows", "failed", "versus")


@dataclass(frozen=True, eq=False)
class Results:
    """A finished run.

    Attributes:
        table: One row a method, condition and measure.
        windows: One row a method and mixture.
        decisions: One row a decision on real spans.
        candidates: The methods, the unfiltered baseline first.
        strips: Each method's best, median and worst window at -3 dB.
        trials: The advisor's policies, tried with each network that advises from the ECG alone.
        run: The protocol, the data, the hardware and the versions.
    """

    table: pd.DataFrame
    windows: pd.DataFrame
    decisions: pd.DataFrame
    candidates: list[Candidate]
    strips: dict[str, list[Strip]]
    trials: list[AdvisorTrial]
    run: dict[str, Any]

    def find(
        self,
        method: str,
        measure: str,
        *,
        artifact: str = "all",
        snr_db: float = HEADLINE_SNR_DB,
        rhythm: str = "all",
        advisor: str = "",
        recording: str = "",
        reference_kind: str = "",
    ) -> Any:
        """That row of `table` as a named tuple, or None if the run has no such figure.

        `snr_db` has no bearing on a recording or where the artifact is "none".
        """
        level = None if recording or artifact == "none" else snr_db
        key = (method, measure, advisor, recording, artifact, level, rhythm, reference_kind)
        return self._rows.get(key)

    def failures(self) -> list[str]:
        """A line for each method that failed on any window or recording, with its first error."""
        lines = []
        for table, unit in ((self.windows, "window"), (self.decisions, "recording")):
            for name, rows in table[table.failed].groupby("method") if len(table) else ():
                count, total = rows[unit].nunique(), table[unit].nunique()
                lines.append(f"{name} failed on {count} of {total} {unit}s: {rows.error.iloc[0]}")
        return lines

    @cached_property
    def _rows(self) -> dict[tuple[Any, ...], Any]:
        levels = self.table.snr_db.astype(object).where(self.table.snr_db.notna(), None)
        keys = self.table.assign(snr_db=levels)[["method", "measure", *CONDITION]]
        return dict(zip(keys.itertuples(False, None), self.table.itertuples(False), strict=True))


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
