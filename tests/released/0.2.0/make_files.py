"""Made the files beside it, from synthetic data. They stand for what users stored, so keep them.

PYTHONPATH=CHECKOUT_OF_RELEASE_0.2.0 python tests/released/0.2.0/make_files.py
"""

import os
import runpy
import shutil
import tempfile
from pathlib import Path

import numpy as np
import torch
import typer

from cpr_dl.cli import build_app
from cpr_dl.export.device_file import export_for_device
from cpr_dl.export.onnx_file import export
from cpr_dl.models.weights import Calibration, Weights, build_network

HERE = Path(__file__).parent.resolve()
FIRST = runpy.run_path(str(HERE.parent / "make_files.py"))
run = FIRST["run"]
TASNET = {**FIRST["TASNET"], "head_width": 4, "revision_width": 4, "gate_offset": 0.0}
NETWORKS = {
    "plain": TASNET,
    "reference": {**TASNET, "uses_reference": True, "optional_reference": True},
    "lite": FIRST["NETWORKS"]["lite"],
    "detector": {"architecture": "detector", "width": 4, "lag_width": 2},
}
#: The run is stopped after the first of its two epochs.
TRAINED = [
    *FIRST["STUDIED"][1:-1],
    "trainer.max_epochs=2",
    *(f"model.network.{name}={size}" for name, size in FIRST["SIZES"].items()),
]


def make_networks():
    for name, arguments in NETWORKS.items():
        torch.manual_seed(0)
        network = build_network(arguments).eval().requires_grad_(False)
        for parameter in network.parameters():
            parameter += 0.05 * torch.randn_like(parameter)
        weights = Weights(network, arguments, Calibration(1.7, 0.4))
        weights.save(f"networks/{name}.pt")
        export(weights, f"networks/{name}.onnx")
    export_for_device("networks/lite.onnx", "networks/device.onnx", 250)
    # The vectors hold these two to account, and device.onnx has the whole of one.
    Path("networks/reference.onnx").unlink()
    Path("networks/lite.onnx").unlink()


def make_cohort():
    Path("cases.csv").write_text("file,name,patient,shocks_s,format_version\ncase.csv,a,p1,9,1\n")
    Path("a_corrections.csv").write_text(
        "file,patient,split,start_s,end_s,rhythm,compressions,event,labelled_by,format_version\n"
        "case.csv,p1,train,1,5,vf,none,,person,2\ncase.csv,p1,train,8,8,,,shock,person,2\n"
    )
    run("data", "merge", "a_corrections.csv", "-o", "merged.csv")
    given = "--cases", "cases.csv", "--corrections", "merged.csv", "--model", "networks/plain.onnx"
    run("advise", *given, "--format", "json", "-o", "cohort")


def make_fit():
    rng = np.random.default_rng(0)
    rows = [f"p{n},{n % 2},{rng.normal(8 + 4 * (n % 2), 2):.1f},{40 + n}" for n in range(24)]
    Path("shocks.csv").write_text("\n".join(["patient,success,amsa,age", *rows]) + "\n")
    run("outcome", "shocks.csv", "-o", "results/fit.json")
    run("outcome", "shocks.csv", "--apply", "results/fit.json", "-o", "results/predicted.csv")


def make_run():
    # A run stores its folder's whole path, which should not be the checkout's.
    with tempfile.TemporaryDirectory() as folder:
        run("train", *TRAINED, f"output_dir={folder}", "time_limit_min=1e-6")
        Path("run/checkpoints").mkdir(parents=True)
        for name in ("checkpoints/last.ckpt", "config.yaml", "metrics.csv", "run.json"):
            shutil.copy(Path(folder, name), Path("run", name))


if __name__ == "__main__":
    os.chdir(HERE)
    os.environ.pop("CPR_DL_DATA", None)
    command = typer.main.get_command(build_app())
    Path("names.txt").write_text("\n".join(FIRST["names"]()) + "\n")
    Path("config_keys.txt").write_text("\n".join(FIRST["config_keys"]()) + "\n")
    Path("flags.txt").write_text("\n".join(FIRST["flags"](command, "cpr-dl")) + "\n")
    make_networks()
    FIRST["make_recording_and_results"]()
    FIRST["make_study"]()
    make_cohort()
    make_fit()
    make_run()
