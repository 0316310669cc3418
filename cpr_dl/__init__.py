"""Separate the ECG from chest-compression artifact, and advise on a shock.

Millivolts, seconds and hertz throughout. A missing sample is NaN, in and out.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpr_dl.errors import InputError, InputWarning

if TYPE_CHECKING:
    from cpr_dl.analysis.advice import Advice
    from cpr_dl.recording import Recording, read
    from cpr_dl.runtime import Model, Separation, Stream, advise, clean

__version__ = "0.1.0"
__all__ = [
    "Advice",
    "InputError",
    "InputWarning",
    "Model",
    "Recording",
    "Separation",
    "Stream",
    "advise",
    "clean",
    "read",
]

_HOMES = {"Advice": "analysis.advice", "Recording": "recording", "read": "recording"}


def __getattr__(name: str) -> Any:
    # Lazy, so that `import cpr_dl` and `cpr-dl --help` load nothing heavy.
    if name not in __all__:
        raise AttributeError(f"module 'cpr_dl' has no attribute {name!r}")
    return getattr(import_module(f"cpr_dl.{_HOMES.get(name, 'runtime')}"), name)
