"""Rows of scores, with the features that classical advice will judge them by."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpr_dl.arrays import Floats


class Scores(NamedTuple):
    """`described` is `describe_segments` of the filtered ECG, one entry for each row of `table`."""

    table: pd.DataFrame
    described: Floats


def joined(parts: Iterable[Scores]) -> Scores:
    filled = [part for part in parts if len(part.table)]
    if not filled:
        return Scores(pd.DataFrame(), np.empty(0))
    tables, described = zip(*filled, strict=True)
    return Scores(pd.concat(tables, ignore_index=True), np.concatenate(described))
