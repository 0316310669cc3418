"""Clean ECG, compression artifacts and their mixtures, all at one rate and without torch."""

from cpr_dl.dsp import RATE_HZ

__all__ = ["RATE_HZ"]
