"""LabChart's exports as text and as .mat. Each start of the recorder begins a new block."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cpr_dl.recording.contents import Channel, Contents
from cpr_dl.recording.missing_codes import without_codes
from cpr_dl.recording.readers.text_table import read_text_table
from cpr_dl.recording.source import parsing

_BLOCK_START = re.compile(rb"(?<=[\r\n])(?=Interval=)")
_MATLAB_NAMES = {"data", "datastart", "dataend", "samplerate", "titles"}


def read_labchart_text(text: bytes, fs: float | None) -> Contents:
    """Read every block as a recording of its own."""
    texts = _BLOCK_START.split(text.lstrip()) if text.count(b"Interval=") > 1 else [text.lstrip()]
    blocks = [read_text_table(block, fs) for block in texts]
    channels = [
        replace(channel, part=_block_name(index, len(blocks)))
        for index, block in enumerate(blocks)
        for channel in block.channels
    ]
    doubts = dict.fromkeys(doubt for block in blocks for doubt in block.doubts)
    return Contents("LabChart text", channels, doubts=list(doubts))


def is_labchart(variables: Mapping[str, Any]) -> bool:
    """Whether MATLAB variables are those that LabChart saves."""
    return variables.keys() >= _MATLAB_NAMES


def labchart_contents(variables: Mapping[str, Any]) -> Contents:
    """Cut up `data`, the one vector that holds every channel of every block."""
    with parsing("LabChart export"):
        titles = [str(title).strip() for title in np.ravel(variables["titles"])]
        units = [str(unit).strip() for unit in np.ravel(variables.get("unittext", []))]
        shape = np.reshape(variables["datastart"], (len(titles), -1)).shape

        def table(name: str, otherwise: float = np.nan) -> Any:
            """A value for each channel and block."""
            return np.reshape(variables.get(name, np.full(shape, otherwise)), shape)

        starts, ends, rates_hz = table("datastart"), table("dataend"), table("samplerate")
        unit_numbers = table("unittextmap", 0)
        offsets, scales = table("scaleoffset", 0), table("scaleunits", 1)  # for 16-bit exports
        channels = []
        for block, index in np.argwhere(starts.T > 0):  # -1 marks an empty channel
            at = index, block
            samples = np.ravel(variables["data"])[int(starts[at]) - 1 : int(ends[at])].astype(float)
            channel = Channel(
                titles[index],
                (samples + offsets[at]) * scales[at],
                float(rates_hz[at]),
                units[int(unit_numbers[at]) - 1] if unit_numbers[at] > 0 else None,
                part=_block_name(block, starts.shape[1]),
            )
            channels.append(without_codes(channel))
    return Contents("LabChart MATLAB", channels)


def _block_name(index: int, count: int) -> str:
    return f"block{index + 1}" if count > 1 else ""
