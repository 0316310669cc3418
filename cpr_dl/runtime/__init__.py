"""Running exported models and classical filters, on streams and whole recordings, without torch."""

from cpr_dl.runtime.choice import Choice, choose
from cpr_dl.runtime.methods import ResolvedMethod, resolve_method
from cpr_dl.runtime.model import AUTO, Model, load_model, shipped_models
from cpr_dl.runtime.separation import Separation
from cpr_dl.runtime.stream import Stream, push_together
from cpr_dl.runtime.whole import advise, clean, separate

__all__ = [
    "AUTO",
    "Choice",
    "Model",
    "ResolvedMethod",
    "Separation",
    "Stream",
    "advise",
    "choose",
    "clean",
    "load_model",
    "push_together",
    "resolve_method",
    "separate",
    "shipped_models",
]
