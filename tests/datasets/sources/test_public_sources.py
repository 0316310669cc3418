import json
from collections import defaultdict

import numpy as np
import pytest

from cpr_dl import InputError, InputWarning
from cpr_dl.datasets.public_data import FIRST_SOURCES, public_spans
from cpr_dl.datasets.sources import cardially, challenge2015


def test_a_strip_is_stretched_to_nine_seconds_whatever_rate_it_states(tmp_path):
    wave = np.sin(2 * np.pi * 27 * np.arange(1800) / 1800)
    path = tmp_path / "strip.json"
    path.write_text(json.dumps({"samplingFrequency": 512, "voltages": wave.tolist()}))
    strip = cardially.Strip("strip", path).read()
    assert strip.duration_s == 9
    assert np.abs(np.fft.rfft(strip.ecg)).argmax() / strip.duration_s == 3
    path.write_text("{}")
    with pytest.raises(InputError, match="not a Cardially strip"):
        cardially.Strip("strip", path).read()


def test_a_folder_from_the_first_release_serves_what_it_has_and_says_what_it_lacks(
    data_dir, tmp_path
):
    for name in ("cudb", "vfdb", "mitdb", "cpr"):
        (tmp_path / name).symlink_to(data_dir / name)
    with pytest.warns(InputWarning, match="lacks cardially, challenge2015, ludb"):
        found = public_spans(tmp_path, splits=["val"])
    assert found and found == public_spans(tmp_path, FIRST_SOURCES, ["val"])


def test_no_patient_of_the_later_sources_is_in_two_splits(data_dir):
    splits = defaultdict(set)
    for span in public_spans(data_dir, ["cardially", "challenge2015", "ludb"]):
        splits[span.patient].add(span.split)
    assert len(splits) > 480
    assert all(len(found) == 1 for found in splits.values())


def test_no_pulse_is_taken_for_a_heart_in_a_patient_who_had_compressions(data_dir):
    marked = challenge2015.marked_spans(data_dir)
    compressed = {span.patient for span in marked if span.compressions != "none"}
    assert len(compressed) == 4
    assert not compressed & {span.patient for span in challenge2015.beating_hearts(data_dir)}


def test_pure_artifact_lies_within_compressions_over_asystole(data_dir):
    def over_asystole(spans):
        return [s for s in spans if s.rhythm == "asystole" and s.compressions == "manual"]

    marked = over_asystole(challenge2015.marked_spans(data_dir))
    pure = over_asystole(challenge2015.spans(data_dir))
    assert len(pure) > len(marked)
    for span in pure:
        same_record = (s for s in marked if s.source.name == span.source.name)
        assert any(s.start_s <= span.start_s and span.end_s <= s.end_s for s in same_record)
