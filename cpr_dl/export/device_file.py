"""One ONNX file for the whole chain at a device's rate, checked before it is written."""

import os

import numpy as np
import onnx

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.export.device_graph import NETWORK_RATE, wrap
from cpr_dl.export.device_rate import DeviceRate
from cpr_dl.export.vectors import TOLERANCE, vectors_text, vf_under_compressions
from cpr_dl.files import whole_output
from cpr_dl.runtime.checks import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from cpr_dl.runtime.contract import APPRAISAL
from cpr_dl.runtime.intake import Intake
from cpr_dl.runtime.model import Model, ModelChoice, load_model

_CHECKED_HOPS = (1, 24, 1, 2, 7, 1, 12)
_OFFSET_MV = 40.0


def export_for_device(model: ModelChoice, path: str | os.PathLike[str], fs: float) -> None:
    """Write a model that takes samples at `fs`, with any offset and with NaN for a missing one.

    Its test vectors go beside it, as `NAME.vectors.json`.

    Args:
        model: A shipped model's name, or an ONNX file from `cpr-dl export`.
        path: The file to write.
        fs: The device's rate in hertz: a whole number from 100 to 2,000.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     export_for_device("tasnet-lite", f"{folder}/device.onnx", fs=250)
        ...     load_model(f"{folder}/device.onnx").metadata.hop
        32
    """
    network = load_model(model)
    rates = _device_rate(network, fs)
    stored = onnx.load_from_string(network.path.read_bytes())
    wrapped = wrap(stored, network.metadata, fs / network.metadata.rate_hz)
    onnx.checker.check_model(wrapped)
    with whole_output(path) as draft:
        draft.write_bytes(wrapped.SerializeToString())
        vectors = _checked_vectors(Model(draft), network, rates)
        draft.with_suffix(".vectors.json").write_text(vectors)


def _device_rate(network: Model, fs: float) -> DeviceRate:
    """Refuses what no file can be made for."""
    name = network.name
    if NETWORK_RATE in network.session.get_modelmeta().custom_metadata_map:
        raise InputError(f"{network.path}: is a device file already; give the model it came from")
    if not network.metadata.causal:
        raise InputError(f"{name} looks ahead, so it cannot stream; choose one such as tasnet")
    if not (LOWEST_RATE_HZ <= fs <= HIGHEST_RATE_HZ and fs % 1 == 0):
        raise InputError(
            f"{name} cannot be exported for {fs:g} Hz; give a whole number of hertz from "
            f"{LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ}"
        )
    return DeviceRate.of(network.metadata, float(fs))


def _checked_vectors(device: Model, network: Model, rates: DeviceRate) -> str:
    """Run calls of several lengths, and compare with the runtime's steps round the network."""
    hop = device.metadata.hop
    channels = _test_signals(network.metadata.hop, hop)[: 1 + network.uses_reference]
    state = device.cold_state()
    parts = np.split(channels, np.cumsum(_CHECKED_HOPS)[:-1] * hop, axis=1)
    calls = [device.run(part, state, appraised=True) for part in parts]
    found = [np.concatenate(outputs, axis=1)[0] for outputs in zip(*calls, strict=True)]
    results = dict(zip(("artifact", "rhythm", "compressions", *APPRAISAL), found, strict=False))
    for name, expected in zip(results, _expected(network, channels, rates), strict=True):
        if not np.allclose(results[name], expected, 0, TOLERANCE):
            raise InputError(
                f"{device.path.name}: its {name!r} is not what {network.path.name} gives, so "
                "nothing was written; check that the network gives the same for calls of any length"
            )
    return vectors_text(device, _CHECKED_HOPS, channels, results)


def _expected(network: Model, channels: Floats, rates: DeviceRate) -> list[Floats]:
    fs, baseline_s = rates.fs, network.metadata.baseline_s
    inputs = [rates.inward(Intake(fs, fs, baseline_s).push(x.astype(float))) for x in channels]
    outputs = network.run(np.array(inputs, np.float32), network.cold_state(), appraised=True)
    artifact, *by_hop = (output[0] for output in outputs)
    return [rates.outward(artifact), *by_hop]


def _test_signals(hop: int, device_hop: int) -> Floats:
    """VF under compressions, and their impedance, with an offset and gaps that cross calls."""
    length = sum(_CHECKED_HOPS) * hop
    steps = np.arange(sum(_CHECKED_HOPS) * device_hop) * hop / device_hop
    signals = vf_under_compressions(length) + np.array([[_OFFSET_MV], [0]])
    channels = np.array([np.interp(steps, np.arange(length), x) for x in signals]).round(4)
    for start_hops, end_hops in ((0, 1.25), (24.5, 26.5)):
        channels[:, (steps >= start_hops * hop) & (steps < end_hops * hop)] = np.nan
    return channels.astype(np.float32)
