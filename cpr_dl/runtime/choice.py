"""How "auto" chooses a network and a reference channel for a whole recording."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpr_dl.arrays import Floats, References
from cpr_dl.filters import estimate_artifact
from cpr_dl.recording.recording import Recording
from cpr_dl.runtime.checks import checked_recording
from cpr_dl.runtime.model import DEFAULT_MODEL, REFERENCE_MODEL, load_model
from cpr_dl.runtime.network_stream import NetworkStream, joined
from cpr_dl.runtime.references import MOST_TRUSTED_FIRST, LiveReference, warn_of_unused

# A lone glitch keeps a dead sensor alive for 2 s.
_LEAST_LIVE_S = 4.0
_WINDOW_S, _MOST_WINDOWS = 10.0, 30
# A channel that also carries the heartbeat must follow the compressions better to be chosen.
_TRUST = {"acceleration": 1.0, "depth": 1.0, "impedance": 0.9, "pressure": 0.7}
# Differences under this share of the ECG's power are left to trust alone.
_NEGLIGIBLE_SHARE = 0.01
_BLOCK_SAMPLES = 1 << 16


class Choice(NamedTuple):
    """A shipped network's name, and the kind of reference that it is to use, if any."""

    method: str
    reference: str | None


def choose(
    ecg: ArrayLike | Recording,
    fs: float | None = None,
    references: Mapping[str, ArrayLike] | None = None,
) -> Choice:
    """The network and the channel that "auto" takes for a whole recording.

    Channels that are dead or missing all through are left out. Of several others, it takes the one
    that explains the most of the artifact that tasnet finds in the ECG.

    Args:
        ecg: A `Recording`, or one channel in millivolts.
        fs: The channel's rate in hertz.
        references: Channels on the ECG's grid, by kind. They replace a recording's own.

    Returns:
        The network's name and the reference's kind.

    Example:
        >>> push = np.sin(2 * np.pi * 1.8 * np.arange(2500) / 250)
        >>> choose(push, 250, {"acceleration": np.zeros(2500), "impedance": 80 + push})
        Choice(method='tasnet-ref', reference='impedance')
    """
    recording = checked_recording(ecg, fs, references)
    kind = best_reference(recording.ecg, recording.fs, recording.references)
    return Choice(REFERENCE_MODEL if kind else DEFAULT_MODEL, kind)


def best_reference(ecg: Floats, fs: float, channels: References) -> str | None:
    """The kind that `choose` takes, from signals that have been checked."""
    least_live = min(_LEAST_LIVE_S * fs, len(ecg) / 2)
    live = {k: _where_alive(k, channels[k], fs) for k in MOST_TRUSTED_FIRST if k in channels}
    usable = {kind: x for kind, x in live.items() if np.isfinite(x).sum() >= least_live}
    if len(usable) > 1:
        shares = _explained_shares(ecg, fs, usable)
        return max(usable, key=lambda kind: _TRUST[kind] * (shares[kind] + _NEGLIGIBLE_SHARE))
    if not usable:
        warn_of_unused(channels)
    return next(iter(usable), None)


def _where_alive(kind: str, channel: Floats, fs: float) -> Floats:
    """The channel as the network would get it: NaN where it is dead."""
    follower = LiveReference(fs)
    blocks = np.split(channel, range(_BLOCK_SAMPLES, len(channel), _BLOCK_SAMPLES))
    return np.concatenate([follower.push({kind: block}, len(block))[0] for block in blocks])


def _explained_shares(ecg: Floats, fs: float, channels: References) -> dict[str, float]:
    """For each channel, the share of the ECG's power that is artifact and that it explains.

    It is the mean over windows spread through the recording, so a channel earns nothing where it
    is dead. The artifact is tasnet's estimate, so following the pulse earns nothing either.
    """
    length = min(round(_WINDOW_S * fs), len(ecg))
    count = min(-(-len(ecg) // length), _MOST_WINDOWS)
    shares = dict.fromkeys(channels, 0.0)
    for start in np.linspace(0, len(ecg) - length, count).astype(int):
        window = slice(start, start + length)
        if not _varies(ecg[window]):
            continue
        network = NetworkStream(fs, load_model(DEFAULT_MODEL), with_advice=False)
        out = joined([network.push(ecg[window].copy(), {}), network.flush()])
        power = np.nanvar(out.ecg) + np.nanvar(out.artifact)
        for kind, channel in channels.items():
            if _varies(channel[window]):
                references = {kind: channel[window]}
                fitted = estimate_artifact(
                    "ols", out.artifact, fs, references, segment_s=_WINDOW_S, derive_depth=False
                )
                explained = np.nanvar(out.artifact) - np.nanvar(out.artifact - fitted)
                shares[kind] += float(explained / power) / count
    return shares


def _varies(signal: Floats) -> bool:
    present = signal[np.isfinite(signal)]
    return bool(len(present) and np.ptp(present) > 0)
