"""Measure what each streaming model costs a device, and rewrite the budget in docs/onnx.md.

ONNXRUNTIME=... python scripts/device_budget.py [--fs 250] [--hours 24] [--page FILE]

It needs Linux, a C compiler, and onnxruntime's C library for examples/c. Run it on an idle machine.
"""

import argparse
import json
import math
import os
import platform
import re
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import onnx
import onnxruntime

from cpr_dl.arrays import Floats
from cpr_dl.dsp.resample import resample
from cpr_dl.export.device_file import export_for_device
from cpr_dl.files import whole_output
from cpr_dl.runtime import Model, load_model, shipped_models
from cpr_dl.runtime.running import RunningModel
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

ROOT = Path(__file__).parents[1]
SECTION = re.compile(r"(?<=<!-- budget -->\n).*(?=<!-- end of budget -->)", re.DOTALL)
TIMED_STEPS = 5000


def minute_of_cpr(fs: int) -> Floats:
    """VF under compressions, and their impedance."""
    rng, length = np.random.default_rng(0), round(60 * RATE_HZ)
    hands = simulate_artifact(rng, length, mechanical=False)
    ecg = synthetic_ecg(rng, "coarse_vf", length) + 0.5 * hands.signal
    return np.array([resample(x, RATE_HZ, fs) for x in (ecg, hands.references["impedance"])])


def operators(graph: onnx.GraphProto) -> set[str]:
    inner = (a.g for node in graph.node for a in node.attribute if a.HasField("g"))
    return {node.op_type for node in graph.node}.union(*map(operators, inner))


def multiply_adds(model: Model, scratch: Path) -> int:
    """Those of one step, from the shapes with which the profiler saw each operator run."""
    options = onnxruntime.SessionOptions()
    options.enable_profiling, options.profile_file_prefix = True, str(scratch / "profile")
    # Enough to work out the constants, and too little to merge operators into others.
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
    options.add_free_dimension_override_by_name("samples", model.metadata.hop)
    session = onnxruntime.InferenceSession(model.path, options)
    session.run(None, {port.name: np.ones(port.shape, np.float32) for port in session.get_inputs()})
    total = 0
    for event in json.loads(Path(session.end_profiling()).read_text()):
        if "output_type_shape" in (run := event.get("args", {})):
            inputs, outputs = (
                [shape for typed in run[side] for shape in typed.values()]
                for side in ("input_type_shape", "output_type_shape")
            )
            total += operator_multiply_adds(run["op_name"], inputs, outputs)
    return total


def operator_multiply_adds(name: str, inputs: list[list[int]], outputs: list[list[int]]) -> int:
    """Zero for an operator that works element by element."""
    if name == "MatMul":
        return math.prod(outputs[0]) * inputs[0][-1]
    if name == "Gemm":
        return math.prod(inputs[0]) * outputs[0][1]
    if name == "Conv":
        return math.prod(outputs[0]) * math.prod(inputs[1][1:])
    if name == "ConvTranspose":
        return math.prod(inputs[0]) * math.prod(inputs[1][1:])
    if name in ("LSTM", "GRU"):
        return math.prod(inputs[0][:2]) * (math.prod(inputs[1]) + math.prod(inputs[2]))
    return 0


def step_times_ms(model: Model, minute: Floats) -> Floats:
    running, hop = RunningModel(model), model.metadata.hop
    channels = minute[: 1 + model.uses_reference].astype(np.float32)
    times_ms = []
    for step in range(TIMED_STEPS):
        start = step % (channels.shape[1] // hop) * hop
        began_s = time.perf_counter()
        running.run(channels[:, start : start + hop])
        times_ms.append(1000 * (time.perf_counter() - began_s))
    return np.array(times_ms)


def memory_mb(monitor: Path, model: Model, ecg: Floats, minutes: int) -> Iterator[dict[str, float]]:
    """The C program's VmRSS (now) and VmHWM (at its peak) after each minute of the ECG."""
    text = "".join(f"{sample:.4f}\n" for sample in ecg).encode()
    command = [monitor, model.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as program:
        assert program.stdin
        for _ in range(minutes):
            # A minute is more than a pipe holds, so this waits for the program.
            program.stdin.write(text)
            status = Path(f"/proc/{program.pid}/status").read_text()
            sizes = re.findall(r"(VmRSS|VmHWM):\s*(\d+) kB", status)
            yield {name: int(kib) * 1024 / 1e6 for name, kib in sizes}
    if program.returncode:
        raise subprocess.CalledProcessError(program.returncode, command)


def budget(fs: int, hours: float, scratch: Path) -> Iterator[str]:
    monitor, minute = scratch / "monitor", minute_of_cpr(fs)
    subprocess.run(["make", "-sC", ROOT / "examples/c", f"BUILD={scratch}", monitor], check=True)
    models = {}
    for name in shipped_models():
        if load_model(name).metadata.causal:
            export_for_device(name, scratch / f"{name}.onnx", fs)
            models[name] = Model(scratch / f"{name}.onnx")

    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    yield (
        f"At {fs} Hz, on one thread of {processor[1] if processor else 'a processor'} "
        f"({platform.machine()}), with steps timed in onnxruntime {onnxruntime.__version__}:\n"
    )
    yield (
        "| model | file, MB | state tensors | state, kB | million multiply-adds a second "
        "| peak memory, MB | step p50, ms | p99 |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    )
    for name, model in models.items():
        state, steps_per_s = model.cold_state(), fs / model.metadata.hop
        *_, memory = memory_mb(monitor, model, minute[0], minutes=3)
        p50, p99 = np.percentile(step_times_ms(model, minute), (50, 99))
        yield (
            f"| `{name}` | {model.path.stat().st_size / 1e6:.1f} | {len(state)} "
            f"| {sum(x.nbytes for x in state.values()) / 1e3:.0f} "
            f"| {multiply_adds(model, scratch) * steps_per_s / 1e6:.1f} "
            f"| {memory['VmHWM']:.0f} | {p50:.3f} | {p99:.3f} |"
        )

    used = {name: operators(onnx.load(model.path).graph) for name, model in models.items()}
    shared = set.intersection(*used.values())
    yield f"\n| model | operators |\n|---|---|\n| all | {', '.join(sorted(shared))} |"
    for name, own in used.items():
        yield f"| `{name}` adds | {', '.join(sorted(own - shared)) or 'none'} |"

    if (minutes := round(60 * hours)) > 10:
        day = [m["VmRSS"] for m in memory_mb(monitor, models["tasnet"], minute[0], minutes)]
        yield (
            f"\nThe C program with `tasnet` holds {day[9]:.2f} MB after 10 minutes of signal, and "
            f"{day[-1]:.2f} MB after {hours:g} h."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fs", type=int, default=250)
    parser.add_argument("--hours", type=float, default=24, help="of signal for the memory check")
    parser.add_argument("--page", type=Path, default=ROOT / "docs/onnx.md")
    arguments = parser.parse_args()
    if "ONNXRUNTIME" not in os.environ:
        parser.error("point ONNXRUNTIME at the folder of onnxruntime's C library")
    with TemporaryDirectory() as folder:
        section = "\n".join(budget(arguments.fs, arguments.hours, Path(folder))) + "\n"
    print(section)
    page, found = SECTION.subn(lambda _: section, arguments.page.read_text("utf-8"))
    if not found:
        parser.error(f"{arguments.page} has no <!-- budget --> section to rewrite")
    with whole_output(arguments.page) as draft:
        draft.write_text(page, "utf-8")
