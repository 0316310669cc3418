"""The Holter tapes of cudb, vfdb and mitdb as spans, with the traps of their labels handled."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cpr_dl.arrays import Bools
from cpr_dl.datasets.folder import records
from cpr_dl.datasets.spans import SPLITS, Source, Span
from cpr_dl.dsp.gaps import runs

DATABASES = ("cudb", "vfdb", "mitdb")
_RHYTHM_NOTES = {
    **dict.fromkeys(("(VF", "(VFIB", "(VFL"), "vf"),
    **dict.fromkeys(("(N", "(NSR"), "sinus"),
    "(VT": "vt",
    "(ASYS": "asystole",
    "(NOISE": None,
    # High-grade ectopy holds runs of VT that nobody marked.
    "(HGEA": None,
}
_BEAT_SYMBOLS = list("NLRaJASVFejE/fQ")
_SHORTEST_SPAN_S = 4.0


def ecg_spans(
    folder: Path, splits: Collection[str] = SPLITS, skip_missing: bool = False
) -> list[Span]:
    """Spans without compressions from cudb, vfdb and mitdb. Only train uses second leads."""
    import wfdb

    spans = []
    suffixes = (".hea", ".dat", ".atr")
    for row, name, path in records(folder, DATABASES, suffixes, splits, skip_missing):
        header, notes = wfdb.rdheader(str(folder / name)), wfdb.rdann(str(folder / name), "atr")
        is_train = row["split"] == "train"
        if row["database"] == "cudb":
            labelled = _cudb_rhythms(notes, header.sig_len, with_unlabelled=is_train)
        else:
            labelled = _noted_rhythms(notes, header.sig_len)
        readable = _readable(notes, header.sig_len)
        leads = [Source(name, path, lead=n) for n in range(header.n_sig if is_train else 1)]
        for rhythm, mask in labelled:
            for start_s, end_s in (runs(mask & readable) / header.fs).tolist():
                if end_s - start_s >= _SHORTEST_SPAN_S:
                    whose = row["patient"], row["split"]
                    spans += [Span(lead, *whose, start_s, end_s, rhythm) for lead in leads]
    return spans


def _readable(notes: Any, length: int) -> Bools:
    """False from a mark of noise or of an unreadable signal up to the next clean mark."""
    readable = np.ones(length, bool)
    for sample, symbol, subtype in zip(notes.sample, notes.symbol, notes.subtype, strict=True):
        if symbol == "~":
            readable[sample:] = subtype == 0
    return readable


def _noted_rhythms(notes: Any, length: int) -> Iterator[tuple[str, Bools]]:
    changes = [
        (sample, note.rstrip("\0 "))
        for sample, note in zip(notes.sample, notes.aux_note, strict=True)
        if note.startswith("(")
    ]
    symbols = np.array(notes.symbol)
    odd_beats = notes.sample[np.isin(symbols, _BEAT_SYMBOLS) & (symbols != "N")]
    masks: dict[str, Bools] = {}
    for (start, note), (stop, _) in zip(changes, [*changes[1:], (length, "")], strict=True):
        rhythm = _RHYTHM_NOTES.get(note, "organised")
        # Bundle branch block or frequent ectopy is not the AHA's normal sinus rhythm.
        odd_count = np.count_nonzero((odd_beats >= start) & (odd_beats < stop))
        if rhythm == "sinus" and odd_count > 0.03 * (stop - start) / notes.fs:
            rhythm = "organised"
        if rhythm is not None:
            masks.setdefault(rhythm, np.zeros(length, bool))[start:stop] = True
    yield from masks.items()


def _cudb_rhythms(notes: Any, length: int, with_unlabelled: bool) -> Iterator[tuple[str, Bools]]:
    fibrillating = np.zeros(length, bool)
    for sample, symbol in zip(notes.sample, notes.symbol, strict=True):
        if symbol in "[]":
            fibrillating[sample:] = symbol == "["
    yield "vf", fibrillating
    if not with_unlabelled:
        return
    # Time outside the brackets is unlabelled. Beat marks slower than 130/min, well before the
    # first episode, rule out a shockable rhythm: enough to train on, not to score on.
    margin = round(notes.fs)
    beats = notes.sample[np.array(notes.symbol) == "N"]
    onset = int(np.argmax(fibrillating)) if fibrillating.any() else length
    beats = beats[beats < onset - 10 * margin]
    slow = np.zeros(length, bool)
    if len(beats) > 3:
        slow[beats[0] : beats[-1]] = True
        interval_s = (beats[3:] - beats[:-3]) / 3 / notes.fs
        for i in np.flatnonzero((interval_s < 60 / 130) | (interval_s > 2)):
            slow[max(beats[i] - margin, 0) : beats[i + 3] + margin] = False
    yield "organised", slow
