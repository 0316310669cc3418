"""Recordings: reading them from the files that people have, and writing results."""

from cpr_dl.recording.reading import read
from cpr_dl.recording.recording import Recording
from cpr_dl.recording.writers import write

__all__ = ["Recording", "read", "write"]
