"""The one way inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with numba, cached on disk and free of the GIL. NaN keeps its meaning."""
    jit: Any = numba.njit
    return cast(Function, jit(cache=True, nogil=True, fastmath={"reassoc", "contract"})(function))
