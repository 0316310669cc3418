"""Whole recordings: a classical filter, a loop over a network's stream, or both in turn."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.analysis.advice import Advice
from cpr_dl.analysis.advice.advisor import SettingsChoice
from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError, warn
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.recording.recording import Recording
from cpr_dl.runtime.chains import chained, postponed
from cpr_dl.runtime.checks import checked_recording, unit_doubts
from cpr_dl.runtime.choice import best_reference
from cpr_dl.runtime.methods import ResolvedMethod, either_name, resolve_method
from cpr_dl.runtime.model import AUTO, DEFAULT_MODEL, ModelChoice
from cpr_dl.runtime.network_stream import NetworkStream, joined
from cpr_dl.runtime.separation import Separation

# Ten long calls of a shipped model, with no short and slower one left over.
_CHUNK_S = 61.44
Progress = Callable[[float], None]


def clean(
    ecg: ArrayLike | Recording,
    fs: float | None = None,
    method: ModelChoice = AUTO,
    references: Mapping[str, ArrayLike] | None = None,
    *,
    model: ModelChoice = None,
    progress: Progress | None = None,
    with_advice: bool = True,
    **options: Any,
) -> Separation:
    """Split an ECG into the heart's signal and the compression artifact.

    Args:
        ecg: A `Recording`, with its references and its clock; or one channel in millivolts, in
            which a missing sample is NaN.
        fs: The channel's rate in hertz.
        method: "auto" takes the best network for the channels at hand: see `choose`. Otherwise a
            shipped model, an ONNX file, a classical filter, or a chain such as "mcramp+tasnet".
        references: Channels on the ECG's grid, by kind: impedance, acceleration, depth, pressure.
            They replace a recording's own, so `{}` turns those off.
        model: Another name for `method`.
        progress: Called with each number of seconds done.
        with_advice: False leaves the advice empty, which saves a tenth of the time.
        **options: A filter's settings. `reference=KIND` chooses a network's channel, and
            `decoded_ecg=True` takes the ECG from a network that decodes one of its own.

    Returns:
        The ECG and the artifact, with the input's rate, length and timing, and the advice.

    Example:
        >>> push = np.sin(2 * np.pi * 1.8 * np.arange(2500) / 250)
        >>> out = clean(Recording(push, fs=250, references={"depth": 5 * push}))
        >>> out.method, out.reference, bool(np.allclose(out.ecg + out.artifact, push))
        ('tasnet-ref', 'depth', True)
    """
    recording = checked_recording(ecg, fs, references)
    resolved = resolve_method(either_name(method, model), **options)
    return _run(recording, resolved, None, progress, with_advice)


def advise(
    ecg: ArrayLike | Recording,
    fs: float | None = None,
    references: Mapping[str, ArrayLike] | None = None,
    model: ModelChoice = AUTO,
    *,
    method: ModelChoice = None,
    advisor: SettingsChoice = None,
    progress: Progress | None = None,
    **options: Any,
) -> Advice:
    """Shock advice about twice a second, each row judged from the past alone.

    Only the choice among several references looks at the whole recording; `reference=KIND` makes
    it for "auto". A recording's own shocks interrupt the advice, as `Stream.interrupt` does. The
    other arguments are those of `clean`.

    Args:
        ecg: A `Recording`, or one channel in millivolts.
        fs: The channel's rate in hertz.
        references: Channels on the ECG's grid, by kind.
        model: "auto", or a network with a rhythm head.
        method: Another name for `model`.
        advisor: Replaces the model's own settings; a mapping replaces those that it names.
        progress: Called with each number of seconds done.
        **options: As for `clean`.

    Returns:
        The rows, timed on a recording's own clock, or else from the first sample.

    Example:
        >>> advice = advise(np.full(2500, np.nan), fs=250)
        >>> advice.method, set(advice.decision.tolist())
        ('tasnet', {'undecided'})
    """
    resolved = resolve_method(either_name(method, model), **options)
    if not resolved.advises:
        raise InputError(f"{resolved.name} has no rhythm head; advise with {DEFAULT_MODEL}")
    return _run(checked_recording(ecg, fs, references), resolved, advisor, progress, True).advice


def separate(
    ecg: ArrayLike | Recording,
    fs: float | None = None,
    references: Mapping[str, ArrayLike] | None = None,
    model: ModelChoice = AUTO,
    advisor: SettingsChoice = None,
    *,
    method: ModelChoice = None,
    progress: Progress | None = None,
    with_advice: bool = True,
    **options: Any,
) -> Separation:
    """`clean` and `advise` in one pass, with the arguments of both.

    Returns:
        What `clean` returns.

    Example:
        >>> separate(np.zeros(2500), 250, advisor={"require_verification": True})
        <Separation by tasnet: 10.0 s at 250 Hz, 19 rows of advice>
    """
    recording = checked_recording(ecg, fs, references)
    resolved = resolve_method(either_name(method, model), **options)
    return _run(recording, resolved, advisor, progress, with_advice)


def _run(
    recording: Recording,
    method: ResolvedMethod,
    advisor: SettingsChoice,
    progress: Progress | None,
    with_advice: bool,
) -> Separation:
    for doubt in unit_doubts(recording.ecg):
        if doubt not in recording.warnings:
            warn(doubt)
    if method.filter is None or method.settings is None:
        out = _through_network(recording, method, advisor, progress, with_advice)
        return _as_part_of(recording, out)

    name, ecg, fs = method.filter.name, recording.ecg, recording.fs
    removed, kinds = method.filter.run(ecg, fs, recording.references, method.settings)
    if method.model is None:
        if progress:
            progress(recording.duration_s)
        out = Separation(ecg - removed, removed, Advice.empty(), name, "+".join(kinds) or None, fs)
        return _as_part_of(recording, out)

    filtered = replace(recording, ecg=ecg - removed)
    out = _through_network(filtered, method, advisor, progress, with_advice)
    advice = postponed(out.advice, method.settings.delay_s, recording.duration_s)
    return _as_part_of(recording, chained(name, kinds, removed, replace(out, advice=advice)))


def _through_network(
    recording: Recording,
    method: ResolvedMethod,
    advisor: SettingsChoice,
    progress: Progress | None,
    with_advice: bool,
) -> Separation:
    assert method.model
    ecg, fs, kind = recording.ecg, recording.fs, _reference_kind(recording, method)
    channels: dict[str, Floats] = {kind: recording.references[kind]} if kind else {}
    network = NetworkStream(
        fs, method.model, advisor, is_auto=method.is_auto, with_advice=with_advice
    )
    # A filter looks ahead, so the rows that follow it come later: see `postponed`.
    late_s = method.settings.delay_s if method.settings else 0.0
    shocks_s = recording.shocks_s - recording.start_s
    shocks = {
        max(round((time_s - late_s) * fs), 0)
        for time_s in shocks_s[(shocks_s >= 0) & (shocks_s < recording.duration_s)].tolist()
    }
    parts, starts = [], {*range(0, len(ecg), round(_CHUNK_S * fs)), *shocks}
    for start, stop in pairwise(sorted({*starts, len(ecg)})):
        if start in shocks:
            network.interrupt(late_s)
        cut = slice(start, stop)
        parts.append(network.push(ecg[cut], {name: x[cut] for name, x in channels.items()}))
        if progress:
            progress(len(ecg[cut]) / fs)
    return replace(joined([*parts, network.flush()]), reference=kind)


def _reference_kind(recording: Recording, method: ResolvedMethod) -> str | None:
    """The one channel that the network gets."""
    assert method.model
    channels = recording.references
    if kind := method.reference:
        if kind not in channels:
            raise InputError(f"there is no reference {kind!r}; give it, or leave the option out")
        channels = {kind: channels[kind]}
    if method.is_auto:
        return best_reference(recording.ecg, recording.fs, channels)
    if not method.model.uses_reference:
        return None
    for kind in REFERENCE_KINDS:
        if kind in channels and np.isfinite(channels[kind]).any():
            return kind
    warn(
        f"{method.model.name} was given no {', '.join(REFERENCE_KINDS[:-1])} or "
        f"{REFERENCE_KINDS[-1]}, and works from the ECG alone"
    )
    return None


def _as_part_of(recording: Recording, out: Separation) -> Separation:
    """On the recording's clock, and with its names for the channels."""
    names = [recording.reference_channels.get(kind) for kind in (out.reference or "").split("+")]
    advice = replace(out.advice, method=out.method, reference=out.reference)
    return replace(
        out,
        advice=advice.on_clock(recording.start_s),
        start_s=recording.start_s,
        reference_channel="+".join(filter(None, names)) or None,
    )
