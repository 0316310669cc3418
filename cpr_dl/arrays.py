"""Array types shared by the whole package."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
References: TypeAlias = Mapping[str, Floats]


def no_values() -> Floats:
    """An empty series, as the default of a field."""
    return np.empty(0)


def no_intervals() -> Floats:
    return np.empty((0, 2))
