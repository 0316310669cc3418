import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from cpr_dl import InputError, Recording
from cpr_dl.report.strip import draw_strip, save_strip

TIME_S = 1000 + np.arange(200 * 125) / 125
# A step of 1 mV at 1003 s, far from zero, with a gap after it.
ECG_MV = np.where(np.abs(TIME_S - 1005.5) < 0.5, np.nan, 40.0 + (TIME_S >= 1003))
RECORDING = Recording(ECG_MV, 125, 1000.0, shocks_s=np.array([1004.0]))


def traces_mm(figure):
    """Each signal's points in millimetres on the printed figure."""
    lines = [line for line in figure.axes[0].lines if line.get_gid()]
    return [line.get_transform().transform(line.get_xydata()) / figure.dpi * 25.4 for line in lines]


@pytest.mark.parametrize(("mm_per_s", "mm_per_mv"), [(25, 10), (50, 20)])
def test_the_trace_is_true_to_scale_and_leaves_a_gap_open(mm_per_s, mm_per_mv):
    figure = draw_strip(RECORDING, 1002, 1007, mm_per_s=mm_per_s, mm_per_mv=mm_per_mv)
    (trace,) = traces_mm(figure)
    assert trace[125] - trace[0] == pytest.approx([mm_per_s, mm_per_mv])
    assert np.isnan(trace[:, 1]).sum() == np.isnan(ECG_MV).sum()


def test_a_long_span_goes_on_in_rows_and_loses_no_sample():
    figure = draw_strip(RECORDING, 1000, 1025, {"Cleaned": 0 * ECG_MV})
    assert [len(trace) for trace in traces_mm(figure)] == [1250] * 4 + [625] * 2


def test_a_swing_off_the_paper_is_said():
    swung = Recording(np.r_[np.zeros(200), np.full(50, 90.0)], 125)
    assert "cut off" in draw_strip(swung, 0, 2).axes[0].texts[-1].get_text()


def test_svg_keeps_a_title_as_text(tmp_path):
    save_strip(tmp_path / "s.svg", RECORDING, 1002, 1005, title="<b> $a_$ =1+1\x00")
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "s.svg").getroot().itertext()}
    assert {"<b> $a_$ =1+1", "1003 s", "Shock", "25 mm/s, 10 mm/mV"} <= texts


def test_png_has_300_dots_an_inch(tmp_path):
    save_strip(tmp_path / "s.PNG", RECORDING, 1002, 1004)
    assert imread(tmp_path / "s.PNG").shape[1] == pytest.approx((50 + 23) / 25.4 * 300, abs=1)


def test_pdf_takes_pages(tmp_path):
    save_strip(tmp_path / "s.pdf", RECORDING, 1000, 1070)
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "s.pdf").read_bytes())) == 2


@pytest.mark.parametrize(
    ("name", "span", "options", "cause"),
    [
        ("s.svg", (0, 10), {}, "from 1000.000 to 1200.000 s"),
        ("s.pdf", (1005, np.nan), {}, "no span"),
        ("s.jpg", (1000, 1010), {}, ".svg, .png or .pdf"),
        ("s.png", (1000, 1200), {"mm_per_s": 200}, "as PDF"),
        ("s.png", (1000, 1010), {"mm_per_mv": 0}, "gain"),
        ("s.png", (1000, 1010), {"signals_mv": {"x": np.zeros(3)}}, "ECG's length"),
    ],
)
def test_mistakes_are_refused(tmp_path, name, span, options, cause):
    with pytest.raises(InputError, match=cause):
        save_strip(tmp_path / name, RECORDING, *span, **options)
    assert not list(tmp_path.iterdir())
