"""Shock advice over time, and the advisor that makes it from a network's probabilities."""

from cpr_dl.analysis.advice.timeline import (
    DECISIONS,
    REASONS,
    RHYTHMS,
    UNREADABLE,
    Advice,
    AdviceRow,
    Labels,
)

__all__ = ["DECISIONS", "REASONS", "RHYTHMS", "UNREADABLE", "Advice", "AdviceRow", "Labels"]
