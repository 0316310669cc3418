"""The scorecard: shock, no shock and undecided, at the sizes and in the noise of the field."""

from cpr_dl.evaluation.scorecard.scoring import score
from cpr_dl.evaluation.scorecard.table import Scorecard

__all__ = ["Scorecard", "score"]
