"""`cpr-dl export`"""

from pathlib import Path
from typing import Annotated

import typer

from cpr_dl.cli._batch import refuse_overwriting
from cpr_dl.cli._extras import train_extra


def command(
    weights: Annotated[
        str, typer.Argument(help="A run's folder, a checkpoint, a .pt file or a shipped model.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The ONNX file.")] = Path(
        "model.onnx"
    ),
    int8: Annotated[bool, typer.Option("--int8", help="Store the weights in a byte each.")] = False,
    fuse: Annotated[bool, typer.Option(help="Add a faster graph for calls of one hop.")] = True,
) -> None:
    """Export weights to one ONNX file, with test vectors beside it."""
    with train_extra():
        from cpr_dl.export.onnx_file import export
        from cpr_dl.models.weights import load_weights
    loaded = load_weights(weights)
    refuse_overwriting([output], [Path(weights)])
    export(loaded, output, int8, fuse)
    print(f"wrote {output}")
