"""Separate the ECG from chest-compression artifact, and advise on a shock.

Millivolts, seconds and hertz throughout. A missing sample is NaN, in and out.
"""

from typing import TYPE_CHECKING

from cpr_dl.errors import InputError, InputWarning
from cpr_dl.lazy import on_demand
from cpr_dl.moved import answer_to_old_names

if TYPE_CHECKING:
    from cpr_dl.analysis.advice import Advice
    from cpr_dl.recording import Recording, read
    from cpr_dl.report.strip import draw_strip, save_strip
    from cpr_dl.runtime import Model, Separation, Stream, advise, choose, clean

__version__ = "0.3.0"
__all__ = [
    "Advice",
    "InputError",
    "InputWarning",
    "Model",
    "Recording",
    "Separation",
    "Stream",
    "advise",
    "choose",
    "clean",
    "draw_strip",
    "read",
    "save_strip",
]

# So that `import cpr_dl` and `cpr-dl --help` load nothing heavy.
__getattr__ = on_demand(__name__)
answer_to_old_names()


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
