"""Training, sweeps and export. Needs the `train` extra."""
