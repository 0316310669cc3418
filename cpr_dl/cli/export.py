"""`cpr-dl export`"""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from cpr_dl.cli._extras import train_extra
from cpr_dl.cli._options import output_option
from cpr_dl.errors import InputError


def command(
    weights: Annotated[
        str,
        typer.Argument(
            help="A run's folder, a checkpoint, a .pt file or a shipped model; with --fs, also an "
            "ONNX file."
        ),
    ],
    output: Annotated[Path, output_option("The ONNX file.")] = Path("model.onnx"),
    int8: Annotated[bool, typer.Option("--int8", help="Store the weights in a byte each.")] = False,
    fuse: Annotated[bool, typer.Option(hidden=True)] = True,
    fs: Annotated[
        float | None,
        typer.Option(
            help="A device's rate in hertz, such as 250, 360 or 500. The file then resamples, "
            "removes the offset and bridges missing samples itself."
        ),
    ] = None,
    network_file: Annotated[
        str | None, typer.Option(help="The Python file that registers a network of your own.")
    ] = None,
) -> None:
    """Export weights to one ONNX file, with test vectors beside it."""
    from cpr_dl.cases.planning import refuse_overwriting
    from cpr_dl.runtime.model import load_model, shipped_models

    is_onnx = weights.lower().endswith(".onnx")
    if is_onnx and (fs is None or int8):
        raise InputError(
            f"{weights}: is exported already, and takes --fs alone; give that, or give its weights"
        )
    # Starting from a finished ONNX file needs no PyTorch.
    is_finished = is_onnx or (fs is not None and weights in shipped_models() and not int8)
    source = load_model(weights).path if is_finished else Path(weights)
    refuse_overwriting([output], [source])
    if fs is None:
        _export_weights(weights, output, int8, fuse, network_file)
    else:
        with train_extra():
            from cpr_dl.export.device_file import export_for_device
        with TemporaryDirectory() as scratch:
            network = source if is_finished else Path(scratch, f"{source.resolve().stem}.onnx")
            if not is_finished:
                _export_weights(weights, network, int8, fuse, network_file)
            export_for_device(network, output, fs)
    print(f"wrote {output}")


def _export_weights(
    weights: str, output: Path, int8: bool, fuse: bool, network_file: str | None
) -> None:
    with train_extra():
        from cpr_dl.export.onnx_file import export
        from cpr_dl.models import import_networks
        from cpr_dl.models.weights import load_weights

        if network_file:
            import_networks(network_file)
    export(load_weights(weights), output, int8, fuse)
