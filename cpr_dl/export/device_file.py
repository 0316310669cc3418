"""One ONNX file for the whole chain at a device's rate, checked before it is written."""

import json
import os

import numpy as np
import onnx

from cpr_dl.arrays import Floats
from cpr_dl.dsp.resample import Resampler
from cpr_dl.errors import InputError
from cpr_dl.export.device_graph import LEAD_IN, NETWORK_RATE, wrap
from cpr_dl.files import whole_output
from cpr_dl.runtime.checks import HIGHEST_RATE_HZ
from cpr_dl.runtime.contract import APPRAISAL, FORMAT_VERSION
from cpr_dl.runtime.intake import LOBES, Intake
from cpr_dl.runtime.model import Model, ModelChoice, load_model
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

_TOLERANCE = 1e-3
_CHECKED_HOPS = (1, 24, 1, 2, 7, 1, 12)
_OFFSET_MV = 40.0


def export_for_device(model: ModelChoice, path: str | os.PathLike[str], fs: float) -> None:
    """Write a model that takes samples at `fs`, with any offset and with NaN for a missing one.

    Its test vectors go beside it, as `NAME.vectors.json`.

    Args:
        model: A shipped model's name, or an ONNX file from `cpr-dl export`.
        path: The file to write.
        fs: The device's rate in hertz: a whole multiple of the network's.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     export_for_device("tasnet-lite", f"{folder}/device.onnx", fs=250)
        ...     load_model(f"{folder}/device.onnx").metadata.hop
        32
    """
    network = load_model(model)
    factor = _rate_factor(network, fs)
    stored = onnx.load_from_string(network.path.read_bytes())
    wrapped = wrap(stored, network.metadata, factor)
    onnx.checker.check_model(wrapped)
    with whole_output(path) as draft:
        draft.write_bytes(wrapped.SerializeToString())
        vectors = _checked_vectors(Model(draft), network, factor)
        draft.with_suffix(".vectors.json").write_text(json.dumps(vectors) + "\n")


def _rate_factor(network: Model, fs: float) -> int:
    """The device's samples for each of the network's, if a file can be made for it."""
    name, rate_hz = network.path.stem, network.metadata.rate_hz
    if NETWORK_RATE in network.session.get_modelmeta().custom_metadata_map:
        raise InputError(f"{network.path}: is a device file already; give the model it came from")
    if not network.metadata.causal:
        raise InputError(f"{name} looks ahead, so it cannot stream; choose one such as tasnet")
    if not (rate_hz <= fs <= HIGHEST_RATE_HZ and fs % rate_hz == 0):
        raise InputError(
            f"{name} cannot be exported for {fs:g} Hz, since a hop must be whole samples at both "
            f"rates; give a multiple of {rate_hz:g} Hz up to {HIGHEST_RATE_HZ}, such as "
            f"{2 * rate_hz:g}, and resample to it on the device"
        )
    return round(fs / rate_hz)


def _checked_vectors(device: Model, network: Model, factor: int) -> dict[str, object]:
    """Run calls of several lengths, and compare with the runtime's steps round the network."""
    hop = device.metadata.hop
    channels = _test_signals(network.metadata.hop, factor)[: 1 + network.uses_reference]
    state = device.cold_state()
    parts = np.split(channels, np.cumsum(_CHECKED_HOPS)[:-1] * hop, axis=1)
    calls = [device.run(part, state, appraised=True) for part in parts]
    found = [np.concatenate(outputs, axis=1)[0] for outputs in zip(*calls, strict=True)]
    results = dict(zip(("artifact", "rhythm", "compressions", *APPRAISAL), found, strict=False))
    for name, expected in zip(results, _expected(network, channels, factor), strict=True):
        if not np.allclose(results[name], expected, 0, _TOLERANCE):
            raise InputError(
                f"{device.path.name}: its {name!r} is not what {network.path.name} gives, so "
                "nothing was written; check that the network gives the same for calls of any length"
            )
    inputs = dict(zip(("ecg", "reference"), channels, strict=False))
    return {
        "format_version": FORMAT_VERSION,
        "hop": hop,
        "causal": True,
        "call_samples": [hops * hop for hops in _CHECKED_HOPS],
        "tolerance": _TOLERANCE,
        "inputs": {name: _listed(values) for name, values in inputs.items()},
        "outputs": {name: _listed(values) for name, values in results.items()},
    }


def _expected(network: Model, channels: Floats, factor: int) -> list[Floats]:
    rate_hz, baseline_s = network.metadata.rate_hz, network.metadata.baseline_s
    fs = rate_hz * factor
    inputs = np.array([Intake(fs, fs, baseline_s).push(x.astype(float)) for x in channels])
    if factor > 1:
        inputs = np.array([_from_silence(x, fs, rate_hz, LEAD_IN * factor) for x in inputs])
    outputs = [x[0] for x in network.run(inputs.astype(np.float32), network.cold_state(), True)]
    if factor > 1:
        outputs[0] = _from_silence(outputs[0], rate_hz, fs, LOBES)[: channels.shape[1]]
    return outputs


def _from_silence(signal: Floats, from_hz: float, to_hz: float, zeros: int) -> Floats:
    return Resampler(from_hz, to_hz, LOBES).push(np.r_[np.zeros(zeros), signal])


def _test_signals(hop: int, factor: int) -> Floats:
    """VF under compressions, and their impedance, with an offset and gaps that cross calls."""
    rng, length = np.random.default_rng(0), sum(_CHECKED_HOPS) * hop
    artifact = simulate_artifact(rng, length, mechanical=False)
    ecg = synthetic_ecg(rng, "coarse_vf", length) + 0.3 * artifact.signal + _OFFSET_MV
    steps = np.arange(length * factor) / factor
    signals = (ecg, artifact.references["impedance"])
    channels = np.array([np.interp(steps, np.arange(length), x) for x in signals]).round(4)
    for start_hops, end_hops in ((0, 1.25), (24.5, 26.5)):
        channels[:, (steps >= start_hops * hop) & (steps < end_hops * hop)] = np.nan
    return channels.astype(np.float32)


def _listed(values: Floats) -> object:
    """As JSON, in which a missing sample is null."""
    rounded = values.astype(float).round(5).astype(object)
    rounded[np.isnan(values)] = None
    return rounded.tolist()
