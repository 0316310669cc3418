"""Signal processing that the rest of the package builds on."""
