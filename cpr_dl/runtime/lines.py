"""A stream as text: a sample a line in, JSON lines out."""

import codecs
import math
from collections.abc import Iterable, Iterator

import numpy as np
import orjson

from cpr_dl import __version__
from cpr_dl.errors import InputError
from cpr_dl.runtime.model import Model
from cpr_dl.runtime.separation import Separation
from cpr_dl.runtime.stream import Stream

_LONGEST_LINE = 1000
_MISSING = {b"na", b"null", b"none"}
_EVENTS = {b"shock", b"lead_change"}


def stream_lines(
    blocks: Iterable[bytes], stream: Stream, mv_per_unit: float, reference: str | None = None
) -> Iterator[bytes]:
    """JSON lines for text that arrives in blocks of any size, each as soon as it is ready.

    With a `reference` kind, each line holds the ECG and then that channel. A line that says `shock`
    or `lead_change` interrupts the advice. At a bad line, all that came before is still given out.
    """
    done, fault = 0, None
    try:
        for rows in _rows(blocks, 2 if reference else 1):
            if rows is None:
                stream.interrupt()
            elif rows:
                columns = np.array(rows).T
                references = {reference: columns[1]} if reference else None
                part = stream.push(columns[0] * mv_per_unit, references)
                yield from _json(part, done / stream.fs, stream.model)
                done += len(part.ecg)
    except InputError as error:
        fault = error
    model, rest = stream.model, stream.flush()
    yield from _json(rest, done / stream.fs, model)
    if fault:
        raise fault
    if not done + len(rest.ecg):
        raise InputError("standard input is empty; send one sample a line")


def _rows(blocks: Iterable[bytes], width: int) -> Iterator[list[list[float]] | None]:
    """The samples that arrived together, which may be none, and None for each event."""
    number = 0
    for lines in _whole_lines(blocks):
        rows: list[list[float]] = []
        for line in lines:
            number += 1
            text = line.removeprefix(codecs.BOM_UTF8).strip()
            if text.lower() in _EVENTS:
                yield from (rows, None)
                rows = []
            elif len(row := _numbers(text)) == width:
                rows.append(row)
            elif text:
                yield rows
                wanted = "one number" if width == 1 else "the ECG and the reference"
                raise InputError(
                    f"standard input, line {number}: {line[:40].decode(errors='replace')!r} is not "
                    f"{wanted}; send plain text with decimal points and no header"
                )
        yield rows


def _whole_lines(blocks: Iterable[bytes]) -> Iterator[list[bytes]]:
    rest = b""
    for block in blocks:
        *lines, rest = (rest + block).split(b"\n")
        yield lines
        if len(rest) > _LONGEST_LINE:
            raise InputError("standard input has a line without end; send one sample a line")
    yield [rest]


def _numbers(line: bytes) -> list[float]:
    cells = line.replace(b",", b" ").split()
    try:
        return [math.nan if cell.lower() in _MISSING else float(cell) for cell in cells]
    except ValueError:
        return []


def _json(part: Separation, time_s: float, model: Model | None) -> Iterator[bytes]:
    if not (len(part.ecg) or len(part.advice)):
        return
    columns = {name: column.tolist() for name, column in part.advice.columns().items()}
    rows = zip(*columns.values(), strict=True)
    line = {
        "time_s": round(time_s, 6),
        "cpr_dl_version": __version__,
        "weights": [model.weights] if model else [],
        "method": part.method,
        "reference": part.reference,
        "clean_mv": part.ecg.round(6).tolist(),
        "artifact_mv": part.artifact.round(6).tolist(),
        "error_mv": part.error_mv.round(6).tolist(),
        "advice": [dict(zip(columns, row, strict=True)) for row in rows],
    }
    yield orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE)
