"""A classical filter followed by a network, which takes out what the filter left."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from cpr_dl.analysis.advice import Advice
from cpr_dl.arrays import Floats
from cpr_dl.runtime.separation import Separation


def chained(
    filter_name: str, kinds: Iterable[str], removed: Floats, network: Separation
) -> Separation:
    """Add what the filter `removed`, with the references of those `kinds`, to a network's part."""
    method = f"{filter_name}+{network.method}"
    reference = "+".join(dict.fromkeys(filter(None, (*kinds, network.reference)))) or None
    advice = replace(network.advice, method=method, reference=reference)
    artifact = removed + network.artifact
    return replace(network, artifact=artifact, advice=advice, method=method, reference=reference)


def postponed(advice: Advice, delay_s: float, end_s: float) -> Advice:
    """Each row at the time when the filter had seen all that it rests on, up to `end_s`."""
    in_time = advice.time_s + delay_s <= end_s
    columns: dict[str, Any] = {name: x[in_time] for name, x in advice.columns().items()}
    columns["time_s"] += delay_s
    return replace(advice, **columns)
