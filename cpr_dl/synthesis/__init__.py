"""Clean ECG, compression artifacts and their mixtures, all at one rate and without torch."""

RATE_HZ = 125.0
