"""`cpr-dl stream`"""

import sys
from typing import Annotated, Any

import typer

from cpr_dl.cli._options import MethodOptions
from cpr_dl.errors import InputError
from cpr_dl.terminal import parse_pairs

_BLOCK_BYTES = 1 << 16


def command(
    fs: Annotated[float | None, typer.Option(metavar="HZ", help="The sampling rate.")] = None,
    units: Annotated[
        str | None, typer.Option(metavar="UNIT", help="mV, uV, V, or a step like 2.5uV.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            "--model",
            "--method",
            metavar="M",
            help="auto, a shipped model, an ONNX file, a classical filter, or FILTER+NETWORK "
            "[default: auto].",
        ),
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="Each line has a second number: impedance, acceleration, depth or pressure. "
            "auto then takes tasnet-ref.",
        ),
    ] = None,
    option: MethodOptions = None,
) -> None:
    """Clean samples from standard input, one a line, and write JSON lines as they are ready."""
    from cpr_dl.recording.names import REFERENCE_KINDS
    from cpr_dl.recording.units import millivolts_per
    from cpr_dl.runtime import Stream, resolve_method
    from cpr_dl.runtime.lines import stream_lines

    if fs is None:
        raise InputError("standard input states no sampling rate; give --fs HZ")
    if not (mv_per_unit := millivolts_per(units or "")):
        raise InputError(
            "standard input states no unit; give --units mV, uV, V or a step like 2.5uV"
        )
    if reference and reference not in REFERENCE_KINDS:
        raise InputError(f"--reference is {reference!r}; give one of {', '.join(REFERENCE_KINDS)}")
    options: dict[str, Any] = parse_pairs("--option", option, "NAME=VALUE")
    resolve_method(model, **options)  # so that no option can pass for an argument of Stream
    stream = Stream(fs, model, **options)
    if reference and not stream.method.uses_reference:
        raise InputError(f"{model} takes no reference; leave out --reference or --model")
    # read1 gives what has arrived, without waiting to fill the block.
    blocks = iter(lambda: sys.stdin.buffer.read1(_BLOCK_BYTES), b"")  # type: ignore[union-attr]
    for line in stream_lines(blocks, stream, mv_per_unit, reference):
        sys.stdout.buffer.write(line)
        sys.stdout.buffer.flush()
