"""Drafts the spans of recordings that have no labels. docs/data.md gives the rules."""

from cpr_dl.datasets.labelling.drafting import (
    Draft,
    draft_labels,
    judge_of_pauses,
    under_compressions,
)

__all__ = ["Draft", "draft_labels", "judge_of_pauses", "under_compressions"]
