"""An ONNX model, loaded once and shared by any number of streams and threads."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import onnxruntime

from cpr_dl.analysis.advice.advisor import AdvisorSettings
from cpr_dl.arrays import Floats
from cpr_dl.dsp.resample import Resampler
from cpr_dl.errors import InputError
from cpr_dl.files import bundled
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.runtime.checks import checked_rate
from cpr_dl.runtime.contract import (
    APPRAISAL,
    DECODED_ECG,
    KIND_STATE,
    STATE_IN,
    STATE_OUT,
    STREAMS,
    STREAMS_GRAPH,
    Metadata,
)
from cpr_dl.runtime.intake import LOBES
from cpr_dl.runtime.streams_graph import unpacked

AUTO = "auto"
#: What "auto" chooses between: the network for an ECG alone, and for an ECG with a reference.
DEFAULT_MODEL, REFERENCE_MODEL = "tasnet", "tasnet-ref"
# A call's cost grows with the square of its length once that exceeds the model's memory.
HOPS_A_LONG_CALL = 48
_BLOCK_S, _CONTEXT_S = 20.48, 5.12


class Model:
    """An exported network. It holds no state of its own: `run` takes it and gives it back.

    Args:
        path: An ONNX file from `cpr-dl export`. `load_model` takes names too, and keeps a cache.

    Attributes:
        name: The file's name without its ending.
        weights: The name and the start of the file's SHA-256, like "tasnet@3f2a9c01b7de".
        block: The samples that a model that looks ahead answers in one call.
        context: The samples that such a call gets on each side of its block.
        wait: The most samples by which the output trails the input, at the model's rate.
        appraises: Whether it estimates its own error, and notices interference and clipping.
        steps_together: Whether one call can step many streams, as `push_together` does.

    Example:
        >>> model = load_model("tasnet-ref")
        >>> model.uses_reference, model.advises, model.delay_s(125)
        (True, True, 0.512)
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.name = self.path.stem
        with _reading(self.path):
            # From bytes, so that a file cannot point at other files for its weights.
            self._contents = self.path.read_bytes()
            self.session = _session(self._contents)
        self.weights = f"{self.name}@{hashlib.sha256(self._contents).hexdigest()[:12]}"
        self._found_at = self.path.resolve()
        properties = self.session.get_modelmeta().custom_metadata_map
        self._streams_graph = properties.get(STREAMS_GRAPH)
        self.steps_together = self._streams_graph is not None
        try:
            self.metadata = Metadata.parse(properties)
            self.advisor_settings = AdvisorSettings(**self.metadata.thresholds)  # type: ignore[arg-type]
        except (InputError, TypeError) as error:
            raise InputError(f"{path}: {error}") from error
        hop = self.metadata.hop
        hops_per_s = self.metadata.rate_hz / hop
        self.block, self.context = (round(s * hops_per_s) * hop for s in (_BLOCK_S, _CONTEXT_S))
        self.wait = self.metadata.lag + (hop if self.metadata.causal else self.block + self.context)
        # With its length known, a graph loses a sixth of its operators to constants.
        self._fixed_lengths = (hop, HOPS_A_LONG_CALL * hop) if self.metadata.causal else ()
        # Each is made on first use, since that takes as long as cleaning a minute.
        self._sessions: dict[int | str, onnxruntime.InferenceSession] = {}
        shapes = {port.name: port.shape for port in self.session.get_inputs()}
        self.uses_reference = "reference" in shapes
        self.advises = bool(self.metadata.classes)
        self._state_shapes = {n: shape for n, shape in shapes.items() if n.startswith(STATE_IN)}
        self._outputs = [STATE_OUT + name.removeprefix(STATE_IN) for name in self._state_shapes]
        self._outputs += ["artifact", "rhythm", "compressions"] if self.advises else ["artifact"]
        offered = {port.name for port in self.session.get_outputs()}
        self.only_detects = "compressions" in offered and not self.advises
        if self.only_detects:
            self._outputs.append("compressions")
        if lacking := set(self._outputs) - offered:
            raise InputError(f"{path}: has no output {min(lacking)!r}; export it again")
        self.appraises = self.advises and offered.issuperset(APPRAISAL)
        self.decodes_ecg = DECODED_ECG in offered
        self.signal_output, self.gives_ecg = "artifact", False

    def __repr__(self) -> str:
        return f"<Model {self.name!r} at {self.metadata.rate_hz:g} Hz>"

    def __reduce__(self) -> tuple[Any, ...]:
        """It is pickled as its name or path and its hash, without the weights."""
        is_shipped = self._found_at.parent == bundled("exported_models").resolve()
        source = self.name if is_shipped else str(self._found_at)
        return _restored, (source, self.weights, self.gives_ecg)

    def __deepcopy__(self, memo: object) -> "Model":
        return self

    def __copy__(self) -> "Model":
        twin = object.__new__(Model)
        vars(twin).update(vars(self))
        return twin

    def with_decoded_ecg(self) -> "Model":
        """The same model, whose `run` gives the ECG that it decodes in place of the artifact."""
        if not self.decodes_ecg:
            raise InputError(f"{self.name} decodes no ECG of its own; leave out decoded_ecg")
        twin = copy(self)
        twin._outputs = [DECODED_ECG if name == "artifact" else name for name in self._outputs]
        twin.signal_output, twin.gives_ecg = DECODED_ECG, True
        return twin

    @property
    def basis_signals(self) -> Floats | None:
        """The decoder's learned waveforms, one a row."""
        return np.array(self.metadata.basis_signals) if self.metadata.basis_signals else None

    def delay_s(self, fs: float) -> float:
        """The longest wait from a sample at `fs` to its output, resampling included."""
        fs, rate_hz = checked_rate(fs), self.metadata.rate_hz
        there, back = Resampler(fs, rate_hz, LOBES), Resampler(rate_hz, fs, LOBES)
        return there.delay_s + self.wait / rate_hz + back.delay_s

    def session_for(self, samples: int) -> onnxruntime.InferenceSession:
        """The fastest session for calls of this length."""
        if samples not in self._fixed_lengths:
            return self.session
        if samples not in self._sessions:
            with _reading(self.path):
                # A hop's tensors are tiny, and it is faster not to share memory between them.
                share_memory = samples > self.metadata.hop
                self._sessions.setdefault(samples, _session(self._contents, samples, share_memory))
        return self._sessions[samples]

    def cold_state(self, reference_kind: str | None = None) -> dict[str, Floats]:
        """The state before the first call: zeros, but for the reference's kind if it is known."""
        state: dict[str, Floats] = {
            name: np.zeros(shape, np.float32) for name, shape in self._state_shapes.items()
        }
        if reference_kind and KIND_STATE in state:
            state[KIND_STATE][..., REFERENCE_KINDS.index(reference_kind)] = 1
        return state

    def run(
        self, channels: Floats, state: dict[str, Floats], appraised: bool = False
    ) -> list[Floats]:
        """One call on float32 [ECG and reference if used, whole hops]. Updates `state`.

        Returns the artifact and, if the model advises, the rhythm and compression probabilities.
        A detector gives an artifact of zeros and the compression probabilities. With `appraised`,
        the outputs of `APPRAISAL` follow, if the model has them.
        """
        feed = {"ecg": channels[:1], **state}
        if self.uses_reference:
            feed["reference"] = channels[1:]
        names = [*self._outputs, *APPRAISAL] if appraised and self.appraises else self._outputs
        outputs: list[Floats] = self.session_for(channels.shape[1]).run(names, feed)
        state.update(zip(self._state_shapes, outputs, strict=False))
        return outputs[len(state) :]

    def run_streams(
        self, channels: Floats, states: list[Floats]
    ) -> tuple[list[Floats], list[Floats]]:
        """One hop of many streams, if it `steps_together`. The first axis is always the stream's.

        Args:
            channels: Float32 [streams, ECG and reference if used, hop].
            states: Those of `cold_state`, in its order, and of `streams_state_shapes`.

        Returns:
            What `run` gives when `appraised`, and the next states.
        """
        feed = dict(zip(("ecg", "reference"), channels.swapaxes(0, 1), strict=False))
        feed.update(zip(self._state_shapes, states, strict=True))
        names = [*self._outputs, *APPRAISAL] if self.appraises else self._outputs
        outputs: list[Floats] = self._streams_session().run(names, feed)
        return outputs[len(states) :], outputs[: len(states)]

    @cached_property
    def streams_state_shapes(self) -> list[list[int]]:
        """One stream's share of each state in `run_streams`. It holds the same values in turn."""
        shapes = {port.name: port.shape[1:] for port in self._streams_session().get_inputs()}
        return [shapes[name] for name in self._state_shapes]

    def _streams_session(self) -> onnxruntime.InferenceSession:
        assert self._streams_graph
        if STREAMS not in self._sessions:
            with _reading(self.path):
                session = _session(unpacked(self._streams_graph, self._contents))
            self._sessions.setdefault(STREAMS, session)
        return self._sessions[STREAMS]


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
    """The names of the models that come with the package.

    Example:
        >>> "tasnet" in shipped_models()
        True
    """
    return sorted(path.stem for path in bundled("exported_models").glob("*.onnx"))


def load_model(model: ModelChoice = None) -> Model:
    """Load a model. A file is read again only if it has changed.

    Args:
        model: A shipped model's name, or an ONNX file. There are no channels to choose by here, so
            "auto" and None give tasnet.

    Returns:
        The model, which any number of streams and threads can share.

    Example:
        >>> load_model("auto")
        <Model 'tasnet' at 125 Hz>
    """
    if isinstance(model, Model):
        return model
    name = DEFAULT_MODEL if model is None or model == AUTO else os.fspath(model)
    path = bundled("exported_models", f"{name}.onnx") if name in shipped_models() else Path(name)
    if not path.is_file():
        raise InputError(
            f"{name}: no such model; give {', '.join(shipped_models())} or an ONNX file"
        )
    status = path.stat()
    return _cached(path.resolve(), status.st_mtime_ns, status.st_size)


def _restored(source: str, weights: str, gives_ecg: bool) -> Model:
    model = load_model(source)
    if model.weights.rpartition("@")[2] != weights.rpartition("@")[2]:
        raise InputError(
            f"{source}: it was saved under the weights {weights}, and these are {model.weights}; "
            "restore it with the earlier file, or start a new stream"
        )
    return model.with_decoded_ecg() if gives_ecg else model


# Room for a benchmark of several generations of models, which takes each in turn.
@lru_cache(maxsize=16)
def _cached(path: Path, modified_ns: int, size_bytes: int) -> Model:
    return Model(path)
