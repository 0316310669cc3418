"""Shock advice over time, and the advisor that makes it from a network's probabilities."""

from cpr_dl.analysis.advice.timeline import (
    DECISIONS,
    REASON_WORDS,
    REASONS,
    RHYTHMS,
    UNREADABLE,
    Advice,
    AdviceRow,
    Labels,
)

__all__ = [
    "DECISIONS",
    "REASONS",
    "REASON_WORDS",
    "RHYTHMS",
    "UNREADABLE",
    "Advice",
    "AdviceRow",
    "Labels",
]
