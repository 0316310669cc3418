import copy
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpr_dl import InputError, Stream
from cpr_dl.analysis.advice import saving
from cpr_dl.analysis.advice.advisor import Advisor
from cpr_dl.runtime import load_model, model, network_stream, push_together
from cpr_dl.runtime.network_stream import joined

RELEASED = Path(__file__).parents[1] / "released/networks"
TWINS = [copy.deepcopy, copy.copy, lambda x: pickle.loads(pickle.dumps(x))]


def feed(stream, case, start, stop):
    cuts = [slice(first, min(first + 32, stop)) for first in range(start, stop, 32)]
    return [stream.push(case.ecg[i], {k: x[i] for k, x in case.references.items()}) for i in cuts]


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.to_dataframe(), expected.to_dataframe(), check_exact=True)
    assert repr(found.advice.columns()) == repr(expected.advice.columns())


@pytest.mark.parametrize(
    "method", ["auto", "tasnet-lite", "tasnet-offline", "mcramp", "lms+tasnet", "appraising"]
)
def test_a_twin_goes_on_sample_for_sample(mixture, method, request):
    if method == "appraising":
        method = request.getfixturevalue("appraising_model")
    case, stream = mixture(duration_s=10), Stream(250, method)
    case.ecg[1200:1400] = np.nan
    feed(stream, case, 0, 1301)
    stream.interrupt()
    twins = [twin_of(stream) for twin_of in TWINS]
    expected, *others = (joined([*feed(x, case, 1301, 2500), x.flush()]) for x in (stream, *twins))
    for found in others:
        assert_same(found, expected)


def test_a_stream_that_was_pushed_with_others_is_saved_alone(appraising_model, mixture):
    case, streams = mixture(duration_s=6), [Stream(250, appraising_model) for _ in range(8)]
    for first in range(0, 640, 32):
        push_together({x: i * case.ecg[first : first + 32] for i, x in enumerate(streams)})
    saved = pickle.dumps(streams[1])
    assert len(saved) < 1.5 * len(pickle.dumps(Stream(250, appraising_model)))
    assert_same(*(joined(feed(x, case, 640, 1500)) for x in (pickle.loads(saved), streams[1])))


def test_it_is_restored_in_another_process_and_folder(mixture, tmp_path):
    ecg, stream = mixture(duration_s=8).ecg, Stream(250)
    stream.push(ecg[:1000])
    program = (
        "import pickle, sys; stream, ecg = pickle.load(sys.stdin.buffer);"
        "pickle.dump(stream.push(ecg), sys.stdout.buffer)"
    )
    saved = pickle.dumps((stream, ecg[1000:]))
    assert str(stream.model.path.parent).encode() not in saved
    answer = subprocess.check_output([sys.executable, "-c", program], input=saved, cwd=tmp_path)
    assert_same(pickle.loads(answer), stream.push(ecg[1000:]))


def test_other_weights_are_refused(tmp_path):
    path = shutil.copy(RELEASED / "plain.onnx", tmp_path / "mine.onnx")
    stream = Stream(250, path)
    saved = pickle.dumps(stream)
    shutil.copy(RELEASED / "lite.onnx", path)
    with pytest.raises(InputError, match=f"saved under the weights {stream.model.weights}"):
        pickle.loads(saved)
    assert copy.deepcopy(stream).model is stream.model


@pytest.mark.parametrize("make", [Stream, Advisor])
def test_a_later_format_is_refused(make, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(saving, "FORMAT_VERSION", 2)
        saved = pickle.dumps(make(250))
    with pytest.raises(InputError, match="format version 2, and this release reads version 1"):
        pickle.loads(saved)


@pytest.mark.parametrize("twin_of", TWINS)
def test_an_advisor_keeps_its_evidence(twin_of):
    vf, none_missing, advisor = 0.4 * np.sin(np.arange(64) / 4), np.zeros(64, bool), Advisor(128)

    def step(advisor, time_s):
        return advisor.step(time_s, (0.99, 0.01, 0), 0, vf, vf, none_missing, error_mv=0.01)

    for time_s in np.arange(0.5, 8, 0.5):
        step(advisor, time_s)
    twin = twin_of(advisor)
    assert (row := step(twin, 8)).verified
    twin.interrupt()
    assert step(advisor, 8) == row


def test_no_push_has_to_load_a_network(mixture, monkeypatch):
    model._cached.cache_clear()
    stream, case = Stream(250), mixture()
    assert load_model("tasnet-ref") in network_stream._WARM
    monkeypatch.setattr(model, "_session", lambda *_: pytest.fail("a session was made"))
    stream.push(case.ecg[:3000])
    assert feed(stream, case, 3000, 4000)[-1].method == "tasnet-ref"
