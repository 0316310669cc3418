"""Running exported models, on streams and on whole recordings, without torch."""

from cpr_dl.runtime.model import Model, load_model, shipped_models
from cpr_dl.runtime.stream import Separation, Stream
from cpr_dl.runtime.whole import advise, clean, separate

__all__ = [
    "Model",
    "Separation",
    "Stream",
    "advise",
    "clean",
    "load_model",
    "separate",
    "shipped_models",
]
