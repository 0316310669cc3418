"""Made the files beside it, from synthetic data. They stand for what users stored, so keep them.

PYTHONPATH=CHECKOUT_OF_RELEASE_0.1.0 python tests/released/make_files.py
"""

import ast
import inspect
import os
import pkgutil
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np
import torch
import typer
from cpr_dl.synthesis.artifact_bank import Artifact, ArtifactBank, Origin
from cpr_dl.synthesis.simulator import simulate_artifact
from cpr_dl.synthesis.synthetic_ecg import synthetic_ecg
from cpr_dl.training.export import export
from cpr_dl.training.weights import Calibration, Weights, build_network

import cpr_dl
from cpr_dl.cli import build_app, main
from cpr_dl.files import bundled
from cpr_dl.training import sweep
from cpr_dl.training.launch import compose

SIZES = {"bands": 4, "width": 8, "band_width": 4, "filters": 8}
TASNET = {"architecture": "tasnet", **SIZES, "detail_filters": 4, "memory_s": 0.896}
NETWORKS = {
    "plain": {**TASNET, "head_width": 4},
    "reference": {**TASNET, "head_width": 4, "uses_reference": True, "revision_width": 4},
    "offline": {**TASNET, "head_width": 0, "causal": False, "revision_width": 4},
    "lite": {"architecture": "lite", **SIZES},
    "verboom2020": {"architecture": "verboom2020", "basis": 4, "layers": 2},
}
MANDATORY = {"model=custom": ["model.file=own.py", "model.network.architecture=own"]}
STUDIED = [
    "sweep=default",
    "experiment=quick",
    "model=tasnet-lite",
    "data.sources.synthetic_patients=2",
    "data.recipe.duration_s=6",
    "data.loading.steps_per_epoch=1",
    "data.loading.val_mixtures=8",
    "trainer.max_epochs=1",
]


def names():
    for module in pkgutil.walk_packages(cpr_dl.__path__, "cpr_dl."):
        if "._" not in module.name and not module.name.startswith("cpr_dl.cli."):
            yield from names_in(import_module(module.name))
    yield from names_in(cpr_dl)


def names_in(module):
    defined = list(getattr(module, "__all__", ()))
    for statement in ast.parse(Path(module.__file__).read_text()).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            defined.append(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            target = getattr(statement, "target", None) or statement.targets[0]
            defined += [x.id for x in ast.walk(target) if isinstance(x, ast.Name)]
    for name in sorted({name for name in defined if not name.startswith("_")}):
        thing = getattr(module, name)
        yield f"{module.__name__}:{name}{parameters(thing)}"
        if inspect.isclass(thing) and thing.__module__ == module.__name__:
            fields = getattr(thing, "__annotations__", {})
            for member in sorted(x for x in vars(thing) if x[0] != "_" and x not in fields):
                yield f"{module.__name__}:{name}.{member}{parameters(getattr(thing, member))}"


def parameters(thing):
    """Such as "(a, b=, *, c=)": the names, and which of them have a default."""
    if not (callable(thing) and getattr(thing, "__module__", "").startswith("cpr_dl")):
        return ""
    with suppress(ValueError):
        signature = inspect.signature(thing)
        bare = [
            x.replace(annotation=x.empty, default=x.empty if x.default is x.empty else None)
            for x in signature.parameters.values()
        ]
        return str(inspect.Signature(bare)).replace("=None", "=")
    return ""


def config_keys():
    """For each choice of a group, the keys in that group; and the keys outside any group."""

    def keys(tree, path):
        for key, value in tree.items():
            yield from keys(value, f"{path}{key}.") if isinstance(value, dict) else [path + key]

    for file in sorted(bundled("configs").glob("*/*.yaml")):
        group, choice = file.parent.name, f"{file.parent.name}={file.stem}"
        config = compose([choice, "data.sources.manifest=cohort.csv", *MANDATORY.get(choice, ())])
        found = [key for key in keys(config, "") if key.startswith(f"{group}.") or "." not in key]
        yield f"{choice}: {' '.join(found)}"


def flags(command, path):
    options = [flag for x in command.params for flag in (*x.opts, *x.secondary_opts)]
    yield f"{path}: {' '.join(flag for flag in options if flag.startswith('-'))}".strip()
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def run(*arguments):
    with suppress(SystemExit):
        main(list(arguments))


def make_recording_and_results():
    rng = np.random.default_rng(0)
    made = simulate_artifact(rng, 1500, mechanical=False)
    ecg = synthetic_ecg(rng, "coarse_vf", 1500) + 0.3 * made.signal
    table = np.c_[np.arange(1500) / 125, ecg, made.references["depth"]]
    np.savetxt("case.csv", table, "%.3f", ",", header="time_s,ecg_mv,depth", comments="")
    Path("manifest.csv").write_text(
        "file,patient,split,start_s,end_s,rhythm,compressions,ecg,format_version\n"
        "case.csv,p1,train,0.5,6,vf,manual,ecg_mv,1\ncase.csv,p1,train,6,12,organized,none,ecg_mv,\n"
    )
    origin = Origin("case.csv", "p1", "train", 0, 12, "manual", "mcramp")
    ArtifactBank([Artifact(made.signal, {"depth": table[:, 2]}, origin)]).save("artifacts.npz")
    for ending in ("csv", "edf", "hea"):
        run("clean", "case.csv", "--method", "networks/plain.onnx", "-o", f"results/clean.{ending}")
    run("advise", "case.csv", "--model", "networks/plain.onnx", "-o", "results/advice.csv")


def make_networks():
    for name, arguments in NETWORKS.items():
        torch.manual_seed(0)
        network = build_network(arguments).eval().requires_grad_(False)
        for parameter in network.parameters():
            parameter += 0.05 * torch.randn_like(parameter)
        weights = Weights(network, arguments, Calibration(1.7, 0.4))
        weights.save(f"networks/{name}.pt")
        export(weights, f"networks/{name}.onnx")
    # format_1 holds an ONNX file of this kind already.
    Path("networks/reference.onnx").unlink()


def make_study():
    settings = compose(STUDIED)["sweep"]
    study = sweep.open_study(settings, Path("study"))
    space = {key: sweep._distribution(key, entry) for key, entry in settings["space"].items()}
    for score in (1.0, 3.0):
        study.tell(study.ask(space), score)
    sweep._write_best(study, STUDIED, Path("study"))


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    os.environ.pop("CPR_DL_DATA", None)
    Path("names.txt").write_text("\n".join(names()) + "\n")
    Path("config_keys.txt").write_text("\n".join(config_keys()) + "\n")
    Path("flags.txt").write_text(
        "\n".join(flags(typer.main.get_command(build_app()), "cpr-dl")) + "\n"
    )
    make_networks()
    make_recording_and_results()
    make_study()
