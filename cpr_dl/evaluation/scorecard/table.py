"""From the answers in each trial to the scorecard's table, and the targets that it misses."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cpr_dl.analysis.advice import DECISIONS
from cpr_dl.evaluation.measures import HALF_POWER_DB
from cpr_dl.evaluation.scorecard.situations import SITUATIONS
from cpr_dl.files import PathName, whole_output

FORMAT_VERSION = 1
_SHOWN = (*DECISIONS, "forced_shock", "ever_shock", "named_asystole", "erased", "delta_snr_db")
_MEANS = ["delta_snr_db", "expected_error_mv", "found_error_mv"]


@dataclass(frozen=True, eq=False)
class Scorecard:
    """What each method answered.

    Attributes:
        trials: A row for each method and trial, with the advice at the trial's end.
        facts: The split, the hash of each method's weights, and the versions.
    """

    trials: pd.DataFrame
    facts: dict[str, Any]

    def table(self) -> pd.DataFrame:
        """A row for each method and situation. Shares are percent of the trials."""
        trials = self.trials.reindex(columns=self.trials.columns.union(["power_fall_db", *_MEANS]))
        advised = pd.DataFrame(
            {
                **{name: trials.decision == name for name in DECISIONS},
                "forced_shock": trials.p_shockable >= 0.5,
                "forced_no_shock": trials.p_shockable < 0.5,
                "ever_shock": trials.ever_shock,
                "named_asystole": trials.named == "asystole",
            }
        )
        values = (100.0 * advised).where(trials.advisor != "")
        erased = 100.0 * (trials.power_fall_db >= HALF_POWER_DB)
        values["erased"] = erased.where(trials.power_fall_db.notna())
        values[_MEANS] = trials[_MEANS].astype(float)
        rows = [trials.method, trials.situation]
        table = values.groupby(rows, sort=False).mean()
        table.insert(0, "trials", values.groupby(rows, sort=False).size())
        table.insert(0, "patients", trials.patient.replace("", np.nan).groupby(rows).nunique())
        return table

    def misses(self, method: str) -> list[str]:
        """Each target that the method misses, in words."""
        table, found = self.table().loc[method], []
        for row in (row for row in SITUATIONS if row.title in table.index):
            figures = table.loc[row.title]
            beyond = [(m, "most", x) for m, x in row.at_most.items() if figures[m] > x]
            beyond += [(m, "least", x) for m, x in row.at_least.items() if figures[m] < x]
            found += [
                f"{row.title}: {measure.replace('_', ' ')} {figures[measure]:.1f}%, "
                f"and the target is at {side} {limit:g}%"
                for measure, side, limit in beyond
            ]
        return found

    def __str__(self) -> str:
        parts, table = [], self.table()
        for method in table.index.unique("method"):
            own = table.loc[method].rename_axis(None)
            ratio = own.found_error_mv / own.expected_error_mv
            shown = own[["patients", *_SHOWN]].assign(error_ratio=ratio).dropna(axis=1, how="all")
            text = shown.to_string(float_format="{:.1f}".format, na_rep="")
            parts.append(f"{method}, on {self.facts['split']}, in % of the trials\n{text}")
            parts += [f"  missed: {miss}" for miss in self.misses(method)]
        return "\n".join(parts)

    def markdown(self) -> str:
        """Each method's shock / no shock / undecided, side by side, in percent."""
        table = self.table()
        rounded = table[list(DECISIONS)].dropna().round().astype(int).astype(str)
        cells = rounded.agg(" / ".join, axis=1).unstack("method")
        order = {name: table.index.unique(name) for name in table.index.names}
        cells = cells.reindex(order["situation"], columns=order["method"]).fillna("–")
        cells.insert(0, "patients", table.patients.groupby("situation").max().astype(str))
        rows = [["", *cells], ["---", *["--:"] * cells.shape[1]], *cells.itertuples()]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)

    def save(self, path: PathName) -> None:
        """Write the table as CSV, and beside it `NAME.csv.json`, which says what made it."""
        with whole_output(path) as draft:
            self.table().round(3).to_csv(draft)
            facts = {"format_version": FORMAT_VERSION} | self.facts
            Path(f"{draft}.json").write_text(json.dumps(facts, indent=2) + "\n")
