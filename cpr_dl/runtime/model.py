"""An ONNX model, loaded once and shared by any number of streams and threads."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
import onnxruntime

from cpr_dl.analysis.advisor import AdvisorSettings
from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.files import bundled
from cpr_dl.runtime.contract import STATE_IN, STATE_OUT, Metadata

DEFAULT_MODEL = "tasnet"
# A call's cost grows with the square of its length once that exceeds the model's memory.
HOPS_A_LONG_CALL = 48


class Model:
    """Holds no state of its own: `run` takes it and gives it back."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        with _reading(self.path):
            # From bytes, so that a file cannot point at other files for its weights.
            contents = self.path.read_bytes()
            self.session = _session(contents)
        try:
            self.metadata = Metadata.parse(self.session.get_modelmeta().custom_metadata_map)
            self.advisor_settings = AdvisorSettings(**self.metadata.thresholds)  # type: ignore[arg-type]
        except (InputError, TypeError) as error:
            raise InputError(f"{path}: {error}") from error
        hop = self.metadata.hop
        # With its length known, a graph loses a sixth of its operators to constants.
        self._fixed_sessions: dict[int, onnxruntime.InferenceSession] = {}
        if self.metadata.causal:
            with _reading(self.path):
                # A hop's tensors are tiny, and it is faster not to share memory between them.
                self._fixed_sessions[hop] = _session(contents, hop, share_memory=False)
                long_call = HOPS_A_LONG_CALL * hop
                self._fixed_sessions[long_call] = _session(contents, long_call)
        shapes = {port.name: port.shape for port in self.session.get_inputs()}
        self.uses_reference = "reference" in shapes
        self.advises = bool(self.metadata.classes)
        self._state_shapes = {n: shape for n, shape in shapes.items() if n.startswith(STATE_IN)}
        self._outputs = [STATE_OUT + name.removeprefix(STATE_IN) for name in self._state_shapes]
        self._outputs += ["artifact", "rhythm", "compressions"] if self.advises else ["artifact"]
        if lacking := set(self._outputs) - {port.name for port in self.session.get_outputs()}:
            raise InputError(f"{path}: has no output {min(lacking)!r}; export it again")

    @property
    def basis_signals(self) -> Floats | None:
        """The decoder's learned waveforms, one a row."""
        return np.array(self.metadata.basis_signals) if self.metadata.basis_signals else None

    def delay_s(self, fs: float) -> float:
        """The longest wait from a sample at `fs` to its output, resampling included."""
        from cpr_dl.runtime.stream import Stream

        return Stream(fs, self).delay_s

    def session_for(self, samples: int) -> onnxruntime.InferenceSession:
        """The fastest session for calls of this length."""
        return self._fixed_sessions.get(samples, self.session)

    def cold_state(self) -> dict[str, Floats]:
        return {name: np.zeros(shape, np.float32) for name, shape in self._state_shapes.items()}

    def run(self, channels: Floats, state: dict[str, Floats]) -> list[Floats]:
        """One call on float32 [ECG and reference if used, whole hops]. Updates `state`.

        Returns the artifact and, if the model advises, the rhythm and compression probabilities.
        """
        feed = {"ecg": channels[:1], **state}
        if self.uses_reference:
            feed["reference"] = channels[1:]
        outputs: list[Floats] = self.session_for(channels.shape[1]).run(self._outputs, feed)
        state.update(zip(self._state_shapes, outputs, strict=False))
        return outputs[len(state) :]


def _session(
    contents: bytes, samples: int | None = None, share_memory: bool = True
) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    # A step is too small to share out, and idle threads spin and cause latency spikes.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    options.enable_mem_reuse = share_memory
    if samples:
        options.add_free_dimension_override_by_name("samples", samples)
    return onnxruntime.InferenceSession(
        contents,
        options,
        providers=["CPUExecutionProvider"],
        # It wraps each product in two reshapes, which cost more than the sum that it saves.
        disabled_optimizers=["MatMulAddFusion"],
    )


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # onnxruntime's errors share no narrower base
        raise InputError(
            f"{path}: cannot be read as an ONNX model; make one with `cpr-dl export`"
        ) from error


ModelChoice: TypeAlias = Model | str | os.PathLike[str] | None


def shipped_models() -> list[str]:
    return sorted(path.stem for path in bundled("exported_models").glob("*.onnx"))


def load_model(model: ModelChoice = None) -> Model:
    """A shipped model by name, or an ONNX file. A file is read again only if it has changed."""
    if isinstance(model, Model):
        return model
    name = DEFAULT_MODEL if model is None else os.fspath(model)
    path = bundled("exported_models", f"{name}.onnx") if name in shipped_models() else Path(name)
    if not path.is_file():
        raise InputError(
            f"{name}: no such model; give {', '.join(shipped_models())} or an ONNX file"
        )
    status = path.stat()
    return _cached(path.resolve(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=8)
def _cached(path: Path, modified_ns: int, size_bytes: int) -> Model:
    return Model(path)
