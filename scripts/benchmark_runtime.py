"""Time the shipped models on one thread, beside Verboom's network exported the same way.

CPR_DL_DATA=... python scripts/benchmark_runtime.py [--released FOLDER] [--short] [--hours 24]

Needs the `train` extra, for that export. Run it on an idle machine. `--short` takes about a minute.
"""

import argparse
import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.runtime import Model, Stream, clean, load_model, shipped_models
from cpr_dl.runtime.running import RunningModel
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg
from cpr_dl.synthesis.randomness import rms

FS = 250
RELEASED = ", released"
EXPORT_VERBOOM = """
import sys
from cpr_dl.export.onnx_file import export
from cpr_dl.models.weights import Weights, build_network
arguments = {"architecture": "verboom2020"}
export(Weights(build_network(arguments), arguments), sys.argv[1])
"""


def seconds(call: Callable[[], object], repeats: int) -> Floats:
    call()
    times_s = []
    for _ in range(repeats):
        began_s = time.perf_counter()
        call()
        times_s.append(time.perf_counter() - began_s)
    return np.array(times_s)


def minutes_of_cpr(count: int) -> tuple[Floats, Floats]:
    """A mixture at -3 dB and its true ECG, with a new rhythm and rescuer each minute."""
    rng, length = np.random.default_rng(0), round(60 * RATE_HZ)
    truths = [synthetic_ecg(rng, ("coarse_vf", "other")[i % 2], length) for i in range(count)]
    mixtures = [x + 1.41 * rms(x) * simulate_artifact(rng, length, False).signal for x in truths]
    return np.concatenate(mixtures), np.concatenate(truths)


def over_released(name: str, times: dict[str, float]) -> str:
    """A model's time as a multiple of the released file's, if that was timed."""
    return f"{times[name] / times[name + RELEASED]:.2f}" if name + RELEASED in times else ""


def steps(models: dict[str, Model]) -> None:
    noise = np.random.default_rng(0).standard_normal((2, 64)).astype(np.float32)
    times_s: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    # In turns, so that a busy spell on the machine slows every model alike.
    for _, (name, model) in product(range(30), models.items()):
        hop, repeats = model.metadata.hop, 10 if name == "verboom2020" else 100
        channels = noise[: 1 + model.uses_reference, :hop].copy()
        samples, references = noise[0, : 2 * hop], {"depth": noise[1, : 2 * hop]}
        calls = {
            "step": partial(RunningModel(model).run, channels),
            "push": partial(Stream(FS, model).push, samples, references),
            "unbound": partial(model.run, channels, model.cold_state()),
        }
        for kind, call in calls.items():
            times_s[kind][name].extend(seconds(call, repeats))
    step_ms, push_ms, unbound_ms = (
        {name: 1000 * np.median(times) for name, times in times_s[kind].items()} for kind in calls
    )
    print(
        "| model | step p50, ms | p99 | maximum | faster | unbound, ms | `push`, ms "
        f"| `push` over the release's |\n|---|{'--:|' * 7}"
    )
    for name in models:
        p99, most = 1000 * np.percentile(times_s["step"][name], (99, 100))
        print(
            f"| {name} | {step_ms[name]:.3f} | {p99:.3f} | {most:.2f} "
            f"| {step_ms['verboom2020'] / step_ms[name]:.1f} times | {unbound_ms[name]:.3f} "
            f"| {push_ms[name]:.3f} | {over_released(name, push_ms)} |"
        )


def whole_recordings(models: dict[str, Model], minutes: int, repeats: int) -> None:
    ecg = np.random.default_rng(0).standard_normal(minutes * 60 * FS)
    times_s = defaultdict(list)
    for _, (name, model) in product(range(repeats), models.items()):
        times_s[name].extend(seconds(partial(clean, ecg, FS, model, {"depth": ecg[::-1]}), 1))
    median_s = {name: np.median(times) for name, times in times_s.items()}
    print(
        f"\n| model | {minutes} min, times real time: median (range) | time over the release's |"
        "\n|---|--:|--:|"
    )
    for name, times in times_s.items():
        least, median, most = np.percentile(minutes * 60 / np.array(times), (0, 50, 100))
        speed = f"{median:,.0f} ({least:,.0f} to {most:,.0f})"
        print(f"| {name} | {speed} | {over_released(name, median_s)} |")


def commands(scratch: Path) -> None:
    timed = {"--help": ["--help"]}
    if folder := os.environ.get("CPR_DL_DATA"):
        zoll = f"{folder}/cpr/zoll_x/case.json.bz2"
        timed["clean` on the 68-minute ZOLL case `-o out.csv"] = [
            "clean",
            zoll,
            "-o",
            f"{scratch}/x.csv",
        ]
    print("\n| command | s |\n|---|---|")
    for name, arguments in timed.items():
        command = [sys.executable, "-m", "cpr_dl", *arguments]
        run = partial(subprocess.run, command, check=True, capture_output=True)
        print(f"| `cpr-dl {name}` | {np.median(seconds(run, 3)):.2f} |")


def endurance(hours: int) -> None:
    """The same hour over and over through one stream, hop by hop, so that any change is drift."""
    mixture, truth = minutes_of_cpr(60)
    stream, elapsed_s = Stream(RATE_HZ), 0.0
    hops = mixture.reshape(-1, stream.model.metadata.hop)
    print("\n| hour | ΔSNR, dB | resident memory, MB | time so far, s |\n|---|---|---|---|")
    for hour in range(1, hours + 1):
        began_s = time.perf_counter()
        ecg = np.concatenate([stream.push(part).ecg for part in hops])
        elapsed_s += time.perf_counter() - began_s
        if hour in (1, 2, 20, hours):
            # What comes out trails what goes in by the model's lag.
            kept = len(truth) - stream.model.metadata.lag
            gain_db = 20 * np.log10(rms((mixture - truth)[:kept]) / rms(ecg[-kept:] - truth[:kept]))
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            resident_mb = pages * os.sysconf("SC_PAGE_SIZE") / 1e6
            print(f"| {hour} | {gain_db:.3f} | {resident_mb:.0f} | {elapsed_s:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--released", type=Path, help="a folder of earlier ONNX files, same names")
    parser.add_argument("--short", action="store_true", help="only steps and 3-minute recordings")
    parser.add_argument("--hours", type=int, default=24, help="of the longest stream")
    arguments = parser.parse_args()
    models = {}
    for name in shipped_models():
        models[name] = load_model(name)
        if arguments.released:
            models[name + RELEASED] = load_model(arguments.released / f"{name}.onnx")
    with TemporaryDirectory() as folder:
        verboom = Path(folder, "verboom2020.onnx")
        subprocess.run([sys.executable, "-c", EXPORT_VERBOOM, verboom], check=True)
        causal = {name: model for name, model in models.items() if model.metadata.causal}
        steps({"verboom2020": Model(verboom)} | causal)
        whole_recordings(models, minutes=3, repeats=15)
        if not arguments.short:
            whole_recordings(models, minutes=30, repeats=3)
            commands(Path(folder))
            endurance(arguments.hours)


if __name__ == "__main__":
    main()
