"""A span of a recording on ECG paper, true to scale when printed at full size."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from cpr_dl.arrays import Floats
from cpr_dl.errors import InputError
from cpr_dl.files import PathName, whole_output
from cpr_dl.recording.recording import Recording

FORMATS = ("svg", "png", "pdf")

_MM_PER_INCH = 25.4
_PNG_DPI = 300
_SQUARE_MM = 5
_ROW_MM = 250  # 10 s at 25 mm/s, which fits across A4 and Letter
_PAGE_MM = 180  # the rows that fit down such a page
_TALLEST_PICTURE_MM = 2000
_LANE_MM = (20, 80)
_CALIBRATION_MM = 15  # the paper left of the traces
_MARGIN_MM, _TITLE_MM, _CLOCK_MM, _CAPTION_MM = 4, 6, 7, 5
_INKS = ("#111111", "#1558c9", "#566173")
_SHOCK_INK = "#d6382c"


@dataclass(frozen=True, eq=False)
class _Lane:
    """One signal's band of paper. `bottom_mv` is the voltage at its lower edge."""

    name: str
    signal_mv: Floats
    bottom_mv: float
    height_mm: int
    is_cut_off: bool


def draw_strip(
    recording: Recording,
    start_s: float,
    end_s: float,
    signals_mv: Mapping[str, Floats] | None = None,
    *,
    title: str = "",
    mm_per_s: float = 25.0,
    mm_per_mv: float = 10.0,
) -> Figure:
    """Draw the ECG, and further signals under it. A long span goes on in further rows.

    Args:
        recording: What `cpr_dl.read` gives. Its shocks are marked.
        start_s: The span's start, on the recording's own clock.
        end_s: Its end.
        signals_mv: More signals on the ECG's grid, by label, such as `{"Cleaned": out.ecg}`.
        title: A line above the paper.
        mm_per_s: The paper's speed.
        mm_per_mv: The gain.

    Returns:
        A matplotlib figure, whose one axes counts in millimetres.

    Example:
        >>> recording = Recording(np.sin(np.arange(2500) / 10), fs=250)
        >>> figure = draw_strip(recording, 2, 6)
        >>> round(figure.get_figwidth() * 25.4)  # 100 mm of ECG, calibration and margins
        123
    """
    paper = _Paper(recording, start_s, end_s, signals_mv or {}, title, mm_per_s, mm_per_mv)
    if len(paper.row_starts_s) * paper.row_height_mm > _TALLEST_PICTURE_MM:
        raise InputError(
            f"{end_s - start_s:g} s do not fit in one picture; save them as PDF, which has pages, "
            "or lower the paper's speed"
        )
    return paper.figure(paper.row_starts_s)


def save_strip(
    path: PathName,
    recording: Recording,
    start_s: float,
    end_s: float,
    signals_mv: Mapping[str, Floats] | None = None,
    *,
    title: str = "",
    mm_per_s: float = 25.0,
    mm_per_mv: float = 10.0,
) -> None:
    """Save what `draw_strip` draws. A PDF takes as many pages as the span needs.

    Args:
        path: Ends in `.svg`, `.png` or `.pdf`. The other arguments are those of `draw_strip`.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_strip(f"{folder}/strip.svg", Recording(np.zeros(500), fs=250), 0, 2)
    """
    chosen = format_of(Path(path))
    # Text is kept as text, for journals and for drawing programs.
    settings = rc_context({"svg.fonttype": "none", "pdf.fonttype": 42, "savefig.bbox": None})
    if chosen == "pdf":
        paper = _Paper(recording, start_s, end_s, signals_mv or {}, title, mm_per_s, mm_per_mv)
        with settings, whole_output(path) as draft, PdfPages(draft) as document:
            for page in paper.pages():
                document.savefig(page)
        return
    figure = draw_strip(
        recording, start_s, end_s, signals_mv, title=title, mm_per_s=mm_per_s, mm_per_mv=mm_per_mv
    )
    with settings, whole_output(path) as draft:
        figure.savefig(draft, format=chosen, dpi=_PNG_DPI)


def format_of(path: Path) -> str:
    """The format that the path's ending names."""
    ending = path.suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise InputError(f"{path}: is no name for a strip; end it in .svg, .png or .pdf")
    return ending


def check_span(recording: Recording, start_s: float, end_s: float) -> None:
    """Refuse a span that is empty, or not within the recording to a sample."""
    first_s, last_s = recording.start_s, recording.start_s + recording.duration_s
    sample_s = 1 / recording.fs
    if not first_s - sample_s <= start_s < end_s <= last_s + sample_s:
        raise InputError(
            f"{start_s:g} to {end_s:g} s is no span of the recording; give times on its own "
            f"clock, from {first_s:.3f} to {last_s:.3f} s"
        )


class _Paper:
    """The layout of one strip, in millimetres."""

    def __init__(
        self,
        recording: Recording,
        start_s: float,
        end_s: float,
        signals_mv: Mapping[str, Floats],
        title: str,
        mm_per_s: float,
        mm_per_mv: float,
    ) -> None:
        check_span(recording, start_s, end_s)
        if not (0 < mm_per_s <= 1000 and 0 < mm_per_mv <= 1000):
            raise InputError("the speed or the gain is out of range; give 25 and 10, or the like")
        self.recording, self.end_s, self.title = recording, end_s, title
        self.mm_per_s, self.mm_per_mv = mm_per_s, mm_per_mv
        self.lanes = [
            self._lane(name, np.asarray(signal, float), recording.between(start_s, end_s))
            for name, signal in {"Recorded": recording.ecg, **signals_mv}.items()
        ]
        length_mm = round((end_s - start_s) * mm_per_s, 6)
        self.row_s = _ROW_MM / mm_per_s
        self.row_starts_s = [
            start_s + n * self.row_s for n in range(max(math.ceil(length_mm / _ROW_MM), 1))
        ]
        self.width_mm = _CALIBRATION_MM + _whole_squares(min(length_mm, _ROW_MM))
        self.row_height_mm = sum(lane.height_mm for lane in self.lanes) + _CLOCK_MM

    def pages(self) -> Iterator[Figure]:
        rows = max(_PAGE_MM // self.row_height_mm, 1)
        for first in range(0, len(self.row_starts_s), rows):
            yield self.figure(self.row_starts_s[first : first + rows])

    def figure(self, row_starts_s: Sequence[float]) -> Figure:
        """The rows under each other. Height counts up from the first row's upper edge."""
        bottom = -len(row_starts_s) * self.row_height_mm - _CAPTION_MM
        top = _MARGIN_MM + (_TITLE_MM if self.title else 0)
        size_mm = self.width_mm + 2 * _MARGIN_MM, top - bottom
        figure = Figure(figsize=(size_mm[0] / _MM_PER_INCH, size_mm[1] / _MM_PER_INCH))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        axes.set(xlim=(-_MARGIN_MM, self.width_mm + _MARGIN_MM), ylim=(bottom, top))
        for row, start_s in enumerate(row_starts_s):
            self._draw_row(axes, start_s, -row * self.row_height_mm)
        _write(axes, 0, top - _MARGIN_MM, self.title, size=10)
        caption = f"{self.mm_per_s:g} mm/s, {self.mm_per_mv:g} mm/mV"
        if any(lane.is_cut_off for lane in self.lanes):
            caption += "; cut off at the paper's edge"
        _write(axes, 0, bottom + _CAPTION_MM, caption)
        return figure

    def _lane(self, name: str, signal_mv: Floats, span: slice) -> _Lane:
        if signal_mv.shape != self.recording.ecg.shape:
            raise InputError(f"{name!r} is not of the ECG's length; give one value a sample")
        shown = signal_mv[span][np.isfinite(signal_mv[span])]
        low, high = (shown.min(), shown.max()) if len(shown) else (0.0, 0.0)
        needed_mm = _whole_squares((high - low) * self.mm_per_mv + _SQUARE_MM)
        height_mm = int(np.clip(needed_mm, *_LANE_MM))
        is_cut_off = (high - low) * self.mm_per_mv > height_mm
        # A shock swings far to one side, and must not push the rest off the paper.
        middle_mv = np.median(shown) if is_cut_off else (low + high) / 2
        bottom_mv = float(middle_mv - height_mm / self.mm_per_mv / 2)
        return _Lane(name, signal_mv, bottom_mv, height_mm, bool(is_cut_off))

    def _draw_row(self, axes: Axes, start_s: float, top: float) -> None:
        recording, end_s = self.recording, min(start_s + self.row_s, self.end_s)
        bottom = top - self.row_height_mm + _CLOCK_MM

        def across(time_s: Floats) -> Floats:
            return _CALIBRATION_MM + (time_s - start_s) * self.mm_per_s

        for step, ink, width in ((1, "#f9dcd8", 0.25), (_SQUARE_MM, "#eea59d", 0.5)):
            axes.vlines(np.arange(0, self.width_mm + 1, step), bottom, top, ink, lw=width)
            axes.hlines(np.arange(bottom, top + 1, step), 0, self.width_mm, ink, lw=width)

        span = recording.between(start_s, end_s)
        time_s = recording.start_s + np.arange(*span.indices(len(recording.ecg))) / recording.fs
        edge = top
        for number, lane in enumerate(self.lanes):
            ink = _INKS[min(number, len(_INKS) - 1)]
            _write(axes, 1, edge - 1, lane.name, color=ink)
            edge -= lane.height_mm
            up = ((lane.signal_mv[span] - lane.bottom_mv) * self.mm_per_mv).clip(0, lane.height_mm)
            axes.plot(across(time_s), edge + up, color=ink, lw=0.7, gid=f"signal-{number}")
            # One millivolt, or less where the gain is too high for the lane.
            pulse_mv = min(1.0, 10 / self.mm_per_mv)
            pulse = edge + _SQUARE_MM + pulse_mv * self.mm_per_mv * np.array([0, 0, 1, 1, 0, 0])
            axes.plot([2, 5, 5, 10, 10, 13], pulse, color=ink, lw=0.7)
            _write(axes, 7.5, edge + 4, f"{pulse_mv:.2g} mV", color=ink, ha="center", size=6)

        ticks_s = np.arange(start_s, end_s, 5 * _SQUARE_MM / self.mm_per_s)
        axes.vlines(across(ticks_s), bottom - 1, bottom, _INKS[0], lw=0.5)
        for tick_s, x in zip(ticks_s, across(ticks_s), strict=True):
            _write(axes, x, bottom - 1.5, f"{round(tick_s, 3):.12g} s", ha="center")
        shocks_s = np.asarray(recording.shocks_s, float)
        for x in across(shocks_s[(shocks_s >= start_s) & (shocks_s < end_s)]):
            axes.vlines(x, bottom, top, _SHOCK_INK, linestyles="dashed", lw=0.9)
            _write(axes, x - 1, top - 1, "Shock", color=_SHOCK_INK, ha="right")


def _whole_squares(length_mm: float) -> int:
    return math.ceil(length_mm / _SQUARE_MM) * _SQUARE_MM


def _write(axes: Axes, x: float, y: float, text: str, **style: Any) -> None:
    # A name with dollar signs is no formula, and SVG cannot hold control characters.
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    style = {"color": _INKS[0], "size": 7, **style}
    axes.text(x, y, printable, va="top", parse_math=False, **style)
