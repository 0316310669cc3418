"""The one way inner loops are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with numba, cached on disk and free of the GIL. NaN keeps its meaning."""
    jit: Any = partial(numba.njit, nogil=True, fastmath={"reassoc", "contract"})
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:
        # Neither the package's folder nor the home folder can be written, as in many containers.
        # Each process then compiles for itself: a cache in /tmp would run other users' code.
        return cast(Function, jit(cache=False)(function))
