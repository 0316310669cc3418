"""What a file holds, in words and numbers that name nobody."""

from typing import Any

import numpy as np

from cpr_dl.dsp.gaps import runs
from cpr_dl.recording.choosing import has_signal
from cpr_dl.recording.contents import Channel, Contents
from cpr_dl.recording.names import kind_of
from cpr_dl.recording.recording import Recording
from cpr_dl.terminal import aligned

_MAX_LISTED = 10
_HEADINGS = ("#", "channel", "used as", "rate (Hz)", "unit", "start (s)", "length (s)", "missing")


def summarise(
    contents: Contents, lead: Channel | None, recording: Recording | None
) -> dict[str, Any]:
    """Plain data for JSON. `recording` is None while the file still needs an option."""
    summary: dict[str, Any] = {
        "format": contents.format,
        "channels": [_channel(c, _role(c, contents, lead, recording)) for c in contents.channels],
        "compressions": len(contents.compressions_s),
        "shocks_s": contents.shocks_s.round(3).tolist(),
        "rhythms": [{"start_s": round(s, 3), "label": label} for s, label in contents.rhythms],
        "ecg": None,
    }
    if recording is not None:
        gaps_s = recording.start_s + runs(np.isnan(recording.ecg)) / recording.fs
        summary["ecg"] = {
            "rate_hz": recording.fs,
            "start_s": round(recording.start_s, 6),
            "duration_s": round(recording.duration_s, 6),
            "gaps_s": gaps_s.round(6).tolist(),
            "references": list(recording.references),
            "warnings": list(recording.warnings),
        }
    return summary


def summary_lines(summary: dict[str, Any]) -> list[str]:
    """The summary for a terminal."""
    rows = [_HEADINGS, *(_row(i, channel) for i, channel in enumerate(summary["channels"]))]

    facts = {}
    if ecg := summary["ecg"]:
        end_s = ecg["start_s"] + ecg["duration_s"]
        facts["ECG"] = (
            f"{ecg['duration_s'] / 60:.1f} min at {ecg['rate_hz']:g} Hz, "
            f"from {ecg['start_s']:.3f} to {end_s:.3f} s"
        )
        facts["Gaps"] = _listed([f"{start:.3f}-{end:.3f} s" for start, end in ecg["gaps_s"]])
        facts["References"] = _listed(ecg["references"])
    facts["Compressions"] = f"{summary['compressions'] or 'none'} logged"
    shocks = [f"{shock_s:.1f} s" for shock_s in summary["shocks_s"]]
    facts["Shocks"] = _listed(shocks, "none logged")
    if rhythms := [f"{r['label'] or '?'} at {r['start_s']:.1f} s" for r in summary["rhythms"]]:
        facts["Rhythms"] = _listed(rhythms)
    return [*aligned(rows), "", *(f"{name + ':':<14}{fact}" for name, fact in facts.items())]


def _role(
    channel: Channel, contents: Contents, lead: Channel | None, recording: Recording | None
) -> str | None:
    if channel is lead:
        return "ECG"
    if not has_signal(channel) or (lead and channel.part != lead.part):
        return None
    if channel.name == contents.device_clean:
        return "device's filter"
    if recording is None:
        return kind_of(channel.name)
    kinds = (kind for kind, name in recording.reference_channels.items() if name == channel.name)
    return next(kinds, None)


def _channel(channel: Channel, role: str | None) -> dict[str, Any]:
    missing = int(np.count_nonzero(~np.isfinite(channel.samples)))
    return {
        "name": channel.full_name,
        "used_as": role,
        "rate_hz": channel.rate_hz,
        "unit": channel.unit,
        "start_s": channel.start_s,
        "samples": len(channel.samples),
        "missing": missing,
    }


def _row(number: int, channel: dict[str, Any]) -> tuple[str, ...]:
    rate_hz, start_s, samples = channel["rate_hz"], channel["start_s"], channel["samples"]
    cells = (
        str(number),
        channel["name"],
        channel["used_as"] or "-",
        f"{rate_hz:g}" if rate_hz else "?",
        channel["unit"] or "?",
        "-" if start_s is None else f"{start_s:.3f}",
        f"{samples / rate_hz:.1f}" if rate_hz else f"{samples} samples",
        f"{channel['missing'] / samples:.1%}" if samples else "all",
    )
    # A file's text must not steer the terminal.
    return tuple("".join(c if c.isprintable() else "?" for c in cell[:40]) for cell in cells)


def _listed(items: list[str], otherwise: str = "none") -> str:
    more = f" and {len(items) - _MAX_LISTED} more" if len(items) > _MAX_LISTED else ""
    return ", ".join(items[:_MAX_LISTED]) + more or otherwise
