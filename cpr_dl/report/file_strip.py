"""From a recording's file to a strip of it, as recorded and as cleaned."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cpr_dl.cases.cleaning import clean_job
from cpr_dl.cases.jobs import Job
from cpr_dl.cases.planning import model_files, refuse_overwriting
from cpr_dl.cases.provenance import made_by
from cpr_dl.errors import naming
from cpr_dl.recording.locating import recording_name
from cpr_dl.recording.undating import own_time_s, undated
from cpr_dl.report.strip import check_span, format_of, save_strip
from cpr_dl.terminal import printable

_USUAL_SPAN_S = 10.0


def write_strip(
    job: Job,
    output: Path | None,
    start_s: float | None,
    end_s: float | None,
    method: str,
    options: Mapping[str, Any],
    title: str | None = None,
    **paper: Any,
) -> str:
    """Save the strip, and return a line that says what it shows."""
    output = output or Path(f"{recording_name(job.source)}_strip.svg")
    format_of(output)
    refuse_overwriting([output], [*job.inputs, *model_files(method)])
    recording = job.read()
    # Only a span that is given on the file's own clock shows its date or time of day.
    hidden, asked_s = undated(recording), start_s if start_s is not None else end_s
    if asked_s is None or own_time_s(hidden, asked_s) == asked_s:
        recording = hidden
    if job.options.shocks_s:
        shocks_s = [own_time_s(recording, time_s) for time_s in job.options.shocks_s]
        recording = replace(recording, shocks_s=np.array(shocks_s))
    if start_s is None:
        start_s = recording.start_s
    if end_s is None:
        end_s = min(start_s + _USUAL_SPAN_S, recording.start_s + recording.duration_s)
    signals, line = {}, f"{output}: {start_s:g} to {end_s:g} s"
    with naming(job.source):
        check_span(recording, start_s, end_s)
        if method != "none":
            # All of it, so that the strip shows exactly what `clean` writes.
            parts, made = clean_job(job, recording, method, options)
            signals[f"Cleaned by {made} ({made_by(made.weights)})"] = parts.ecg
            line += f", by {made}"
        title = recording.name if title is None else title
        save_strip(output, recording, start_s, end_s, signals, title=title, **paper)
    return printable(line)
