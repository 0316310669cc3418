import numpy as np
import pytest

from cpr_dl.analysis.compressions.periods import Compressions
from cpr_dl.evaluation.compression_detection import (
    score_compression_detection,
    score_periods,
    summarise_detection,
)


def test_unknown_time_is_never_right_and_is_left_out_of_the_fraction():
    true_s = np.array([[0.0, 40], [60, 100]])
    found = Compressions(np.empty(0), np.array([[0.0, 40], [60, 80]]), np.array([[0.0, 80]]))
    assert score_periods(found, true_s, np.array([[0.0, 100]])) == pytest.approx(
        {
            "scored_s": 100,
            "right_s": 80,
            "compressions_s": 80,
            "missed_s": 19,
            "added_s": 0,
            "unknown_s": 20,
            "fraction_error_points": 75 - 80,
        }
    )


def test_each_record_is_scored_with_and_without_its_reference(data_dir, tmp_path):
    (tmp_path / "challenge2015").mkdir()
    for name in ("v146s.hea", "v146s.mat", "v133l.hea", "v133l.mat"):
        (tmp_path / "challenge2015" / name).symlink_to(data_dir / "challenge2015" / name)
    scores = score_compression_detection(tmp_path, ["train", "val"], skip_missing=True)
    pooled = summarise_detection(scores).set_index(["group", "reference"])
    hearts = pooled.loc["challenge2015, no compressions"]
    assert list(hearts.index) == ["none", "impedance", "pressure", "all"]
    assert hearts.scored_s.tolist() == [330] * 4 and hearts.added_s["pressure"] == 0
    compressed = pooled.loc["challenge2015, compressions (model-labelled)", "impedance"]
    assert compressed.compressions_s == 245 and compressed.right_percent > 95
