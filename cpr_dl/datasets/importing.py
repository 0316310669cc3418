"""From an array of segments and a table of their labels to a manifest."""

import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from cpr_dl.arrays import Ints
from cpr_dl.datasets.labelling.splits import with_splits
from cpr_dl.datasets.labels import LABELLERS, UNKNOWN, Label
from cpr_dl.datasets.manifest import check_splits, refuse_replacing, write_manifest
from cpr_dl.datasets.manifest_table import Row, table_rows
from cpr_dl.datasets.segment_arrays import ECG, Matrix, open_channels
from cpr_dl.datasets.spans import ANY_COMPRESSIONS, ANY_RHYTHM, SPLITS, ArrayRow, Source
from cpr_dl.datasets.spellings import choice, patient_name
from cpr_dl.errors import InputError, naming, warn
from cpr_dl.files import PathName, whole_output
from cpr_dl.recording.choosing import amplitude_doubts
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.recording.source import blaming, load, parsing
from cpr_dl.recording.spreadsheet import table_text
from cpr_dl.recording.units import millivolts_per

_COLUMNS = ("patient", "rhythm", "shockable", "compressions", "split", "labelled_by")
_BLOCK_ROWS = 500


def import_segments(
    array: PathName,
    labels: PathName,
    output: PathName,
    *,
    fs: float,
    units: str,
    ecg: str | None = None,
    references: Mapping[str, str] | None = None,
) -> list[Label]:
    """Write a manifest of labelled segments and, beside it, their samples in millivolts.

    Args:
        array: A .npy, .npz, HDF5 or Parquet file with a segment in each row. NaN fills up a row.
        labels: A table with a row for each segment, in the same order. It has `patient` and
            `rhythm` (or `shockable`), and may have `compressions`, `split` and `labelled_by`.
        output: The manifest, which must not exist yet.
        fs: The sampling rate in hertz.
        units: The ECG's unit, such as `mV` or `2.5uV`.
        ecg: The ECG's name or number, if the file has several channels.
        references: For each kind, a channel's name or number, or another file.

    Returns:
        The manifest's rows. Patients without a split have been dealt one.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as name:
        ...     array, labels, manifest = (Path(name, n) for n in ("x.npy", "y.csv", "cohort.csv"))
        ...     np.save(array, np.sin(np.arange(4500)).reshape(2, -1))
        ...     _ = labels.write_text("patient,shockable\\nAnna,1\\nAnna,0\\n")
        ...     rows = import_segments(array, labels, manifest, fs=250, units="mV")
        >>> [(row.end_s, row.rhythm, row.compressions) for row in rows]
        [(9.0, 'shockable', 'yes'), (9.0, 'non_shockable', 'yes')]
    """
    manifest, references = Path(output), references or {}
    refuse_replacing(manifest)
    if not 0 < fs < math.inf:
        raise InputError(f"--fs {fs} is no sampling rate; give it in hertz, such as 250")
    if not (scale_mv := millivolts_per(units)):
        raise InputError(f"--units {units} is no voltage; give mV, uV, V, or a step like 2.5uV")
    if unknown := set(references) - set(REFERENCE_KINDS):
        raise InputError(f"--ref {min(unknown)} is no kind; use {', '.join(REFERENCE_KINDS)}")
    rows = _read_table(Path(labels))

    with open_channels(Path(array), len(rows), ecg, references) as channels:
        paths = {kind: manifest.with_suffix(f".{kind}.npy") for kind in channels}
        for path in paths.values():
            if os.path.lexists(path):
                raise InputError(f"{path}: exists; remove it or choose another -o")
        with whole_output(manifest) as draft:
            drafts = {kind: draft.with_name(path.name) for kind, path in paths.items()}
            lengths = _copy(channels.pop(ECG), len(rows), scale_mv, drafts[ECG])
            for kind, matrix in channels.items():
                _copy(matrix, len(rows), 1.0, drafts[kind])
            if not lengths.any():
                raise InputError(f"{array}: holds nothing but NaN; check the export")
            some = np.load(drafts[ECG], mmap_mode="r")[:: 1 + len(rows) // 200]
            for doubt in amplitude_doubts(np.ravel(some - some[:, :1])):  # less their offsets
                warn(f"{array}: {doubt}")
            write_manifest(_placed(rows, drafts, lengths, fs), draft)
    return _placed(rows, paths, lengths, fs)


def import_lines(rows: Sequence[Label]) -> list[str]:
    """For each split, its patients, and its segments by rhythm and by compressions."""
    lines = []
    for split in SPLITS:
        own = [row for row in rows if row.split == split]
        patients = len({row.patient.casefold() for row in own})
        lines.append(f"{split}: {len(own)} segments of {patients} patient(s)")
        for column in ("rhythm", "compressions") if own else ():
            counts = Counter(getattr(row, column) for row in own).most_common()
            lines.append(f"  {column}: {', '.join(f'{name} {n}' for name, n in counts)}")
    return lines


def _read_table(path: Path) -> list[Label]:
    """The labels with their splits. They have no samples yet."""
    labels: list[Label] = []
    with blaming(path):
        for line, row in table_rows(_text(path), ["patient"]).items():
            with naming(f"line {line}"):
                labels.append(_label(row, ArrayRow(str(line), path, row=len(labels))))
        if not labels:
            raise InputError("has no rows; add one for each segment")
        check_splits(given := [label for label in labels if label.split])
    return with_splits(labels, given)


def _text(path: Path) -> str:
    """Of a Parquet file only the labels, since it may hold the samples too."""
    if path.suffix.lower() != ".parquet":
        return table_text(load(path))
    import pyarrow.parquet as pq

    with path.open("rb") as stream, parsing("Parquet file"):
        file = pq.ParquetFile(stream)
        table = file.read([name for name in file.schema_arrow.names if name.lower() in _COLUMNS])
        return str(table.to_pandas(ignore_metadata=True).to_csv(index=False))


def _label(row: Row, source: Source) -> Label:
    if not row.get("patient"):
        raise InputError("patient is empty; fill it in")
    if not {"rhythm", "shockable"} & set(row):
        raise InputError("has no rhythm; add a column named rhythm, or one named shockable")
    column = "shockable" if "shockable" in row and not row.get("rhythm") else "rhythm"
    rhythm = choice(row, column, (*ANY_RHYTHM, UNKNOWN)) or UNKNOWN
    compressions = choice(row, "compressions", (*ANY_COMPRESSIONS, UNKNOWN))
    compressions = compressions or (UNKNOWN if "compressions" in row else "yes")
    patient, split = patient_name(row["patient"]), choice(row, "split", SPLITS)
    labeller = choice(row, "labelled_by", LABELLERS) or "person"
    return Label(source, patient, split, 0.0, 0.0, rhythm, compressions, labelled_by=labeller)


def _copy(matrix: Matrix, count: int, scale: float, path: Path) -> Ints:
    """Write a .npy a block at a time, and return each row's length without its trailing NaN."""
    lengths = []
    with path.open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (count, matrix.samples)}
        npy.write_array_header_1_0(file, header)
        for start in range(0, count, _BLOCK_ROWS):
            with np.errstate(over="ignore"):
                block = (matrix.rows(start, min(start + _BLOCK_ROWS, count)) * scale).astype("<f4")
            present = np.isfinite(block)
            file.write(np.where(present, block, np.float32(np.nan)).tobytes())
            lengths.append(present.any(1) * (matrix.samples - present[:, ::-1].argmax(1)))
    return np.concatenate(lengths)


def _placed(
    rows: Sequence[Label], paths: Mapping[str, Path], lengths: Ints, fs: float
) -> list[Label]:
    """The labels on the rows of those files. An empty row stays, for a run to say that it is."""
    refs = tuple((kind, path) for kind, path in paths.items() if kind != ECG)
    return [
        replace(
            label,
            source=ArrayRow(f"{paths[ECG].name}#{row}", paths[ECG], fs, "mV", refs=refs, row=row),
            end_s=(length or lengths.max()) / fs,
        )
        for row, (label, length) in enumerate(zip(rows, lengths.tolist(), strict=True))
    ]
