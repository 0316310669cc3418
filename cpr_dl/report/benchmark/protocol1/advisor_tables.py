"""The advisor's trial as tables of the benchmark."""

import math

from cpr_dl.evaluation import protocol
from cpr_dl.evaluation.protocol1.advisor_trial import (
    AFTER_ONSET_S,
    COMPRESSIONS_S,
    PAUSE_S,
    AdvisorTrial,
)
from cpr_dl.report.benchmark.layout import Table, counted, number, with_interval


def advisor_tables(trial: AdvisorTrial) -> list[Table]:
    """Each policy's accuracy and pauses, each safeguard's part, and the time to notice VF."""
    tables = [_policies(trial)]
    if trial.safeguards:
        tables.append(_safeguards(trial))
    if onset := trial.onset:
        median = number(onset.median_s) if math.isfinite(onset.median_s) else f"> {AFTER_ONSET_S:g}"
        tables.append(
            Table(
                "Noticing VF that starts under compressions",
                f"{COMPRESSIONS_S:g} s of a non-shockable rhythm are joined to coarse VF, under "
                f"simulated compressions at {protocol.HEADLINE_SNR_DB:g} dB against the VF: "
                f"{counted(onset.onsets, 'onset')} from {counted(onset.patients, 'patient')}. "
                "Onsets at which a shock was already advised are left out.",
                ["model", "median delay, s", f"noticed within {AFTER_ONSET_S:g} s, %"],
                [[trial.model, median, number(onset.noticed_percent)]],
            )
        )
    return tables


def _policies(trial: AdvisorTrial) -> Table:
    note = (
        f"{COMPRESSIONS_S:g} s under compressions at {protocol.HEADLINE_SNR_DB:g} dB, then up to "
        f"{PAUSE_S:g} s of pause if the policy asks for it: {counted(trial.checks, 'check')} a "
        f"row, from {counted(trial.shockable_patients, 'patient')} with a shockable rhythm and "
        f"{trial.non_shockable_patients} with another, and synthetic asystole. Pauses are means "
        "over all checks. On real CPR, Eilevstjønn (2004) reached a sensitivity of 92.4 and a "
        "specificity of 96.0 with postponing and verification."
    )
    rows = [
        {
            "policy": row.policy,
            "artifact": row.artifact,
            "sensitivity, %": with_interval(row.sensitivity),
            "specificity, %": with_interval(row.specificity),
            "synthetic asystole, %": number(row.synthetic_asystole_specificity),
            "pause if shockable, s": number(row.pause_shockable_s),
            "pause if not, s": number(row.pause_non_shockable_s),
            "non-shockable checks paused, %": number(row.paused_percent),
        }
        for row in trial.policies
    ]
    return Table.of(f"Rhythm checks by {trial.model}, with and without a pause", note, rows, 2)


def _safeguards(trial: AdvisorTrial) -> Table:
    note = (
        f"The same {counted(trial.checks, 'check')}, also under a larger artifact. Each safeguard "
        "alone picks the checks that get a pause, in which the first decision after 3 s replaces "
        "the forced choice. It helps where it mends more answers than it spoils. The advisor "
        "postpones for a difficult artifact only if the network is not sure enough, and verifies "
        "only in a pause that the network finds. Specificity includes synthetic asystole."
    )
    rows = [
        {
            "safeguard": row.safeguard,
            "artifact": f"{row.artifact}, {row.snr_db:g} dB",
            "checks paused": str(row.paused),
            "of which were wrong": str(row.wrong),
            "mended": str(row.mended),
            "spoiled": str(row.spoiled),
            "sensitivity, %": number(row.sensitivity.value),
            "specificity, %": number(row.specificity.value),
        }
        for row in trial.safeguards
    ]
    return Table.of(f"What each safeguard of {trial.model} adds by itself", note, rows, 2)
