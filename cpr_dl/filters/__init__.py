"""The published classical filters, behind one interface."""

from cpr_dl.filters.methods import METHODS, Method, estimate_artifact

__all__ = ["METHODS", "Method", "estimate_artifact"]
