"""Signal processing that the rest of the package builds on."""

# The rate at which the networks work, and at which all their data is kept.
RATE_HZ = 125.0
