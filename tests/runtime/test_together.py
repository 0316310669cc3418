from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpr_dl import InputError, Model, Stream, __version__
from cpr_dl.export.onnx_file import export
from cpr_dl.models.weights import load_weights
from cpr_dl.runtime import load_model, push_together, shipped_models
from cpr_dl.runtime.network_stream import joined

RELEASED = Path(__file__).parents[1] / "released/networks"


@pytest.fixture(scope="module")
def with_reference(tmp_path_factory):
    path = tmp_path_factory.mktemp("together") / "reference.onnx"
    export(load_weights(RELEASED / "reference.pt"), path)
    return path


@pytest.fixture
def calls(monkeypatch):
    """The number of streams in each call that steps several."""
    sizes, run = [], Model.run_streams
    monkeypatch.setattr(
        Model, "run_streams", lambda self, x, states: sizes.append(len(x)) or run(self, x, states)
    )
    return sizes


def assert_as_alone(parts, pushes, fs, method):
    stream = Stream(fs, method)
    found, expected = joined(parts), joined([*(stream.push(*x) for x in pushes), stream.flush()])
    pd.testing.assert_frame_equal(found.to_dataframe(), expected.to_dataframe(), atol=1e-4)
    tables = found.advice.to_dataframe(), expected.advice.to_dataframe()
    pd.testing.assert_frame_equal(*tables, atol=1e-3)
    assert (found.method, found.reference) == (expected.method, expected.reference)


def test_streams_of_all_kinds_join_and_leave_and_give_what_they_give_alone(
    appraising_model, with_reference, mixture, calls
):
    rng = np.random.default_rng(0)
    kinds = [(fs, x) for fs in (125, 250, 360) * 2 for x in (appraising_model, with_reference)]
    kinds += [(250, x) for x in ("auto", "lms", f"lms+{with_reference}", RELEASED / "plain.onnx")]
    beds = {Stream(*kind): kind for kind in kinds}
    waiting, pushes, parts = {}, {}, {stream: [] for stream in beds}
    for seed, (stream, (fs, _)) in enumerate(beds.items()):
        case, kind = mixture(fs, 6, seed), ("depth", "impedance")[seed // 2 % 2]
        case.ecg[seed * 40 :][:50] = np.nan
        cuts = np.cumsum(rng.choice([0, 0.05, 0.128, 0.128, 0.3, 1], 60) * fs).astype(int)
        cuts = cuts[cuts < len(case.ecg)]
        references = [{kind: x} for x in np.split(case.references["impedance"], cuts)]
        pushes[stream] = list(zip(np.split(case.ecg, cuts), references, strict=True))
        waiting[stream] = [None] * rng.integers(10) + pushes[stream]
    while any(waiting.values()):
        now = {stream: x for stream, rest in waiting.items() if rest and (x := rest.pop(0))}
        samples, references = ({stream: x[i] for stream, x in now.items()} for i in (0, 1))
        for stream, part in push_together(samples, references).items():
            parts[stream].append(part)
    assert len(calls) > 10
    for stream, kind in beds.items():
        assert_as_alone([*parts[stream], stream.flush()], pushes[stream], *kind)


def test_streams_in_step_share_their_calls_in_any_order(appraising_model, mixture, calls):
    streams, ecg = [Stream(125, appraising_model) for _ in range(30)], mixture(125, 5).ecg[:480]
    pushes = {x: np.roll(ecg, 7 * i).reshape(-1, 16) for i, x in enumerate(streams)}
    # One patient's wild samples must not reach the next.
    pushes[streams[1]][5] = [1e30, np.inf, np.nan, -1e30] * 4
    parts = {stream: [] for stream in streams}
    for hop in range(30):
        order = (
            streams[::-1]
            if hop in (10, 11)
            else streams[:24][::-1] + streams[24:]
            if hop == 20
            else streams
        )
        for stream, part in push_together({x: pushes[x][hop] for x in order}).items():
            parts[stream].append(part)
    assert calls == [24, 6] * 30
    for stream in (streams[0], streams[2], streams[-1]):
        alone = [(x,) for x in pushes[stream]]
        assert_as_alone([*parts[stream], stream.flush()], alone, 125, appraising_model)


@pytest.mark.parametrize(
    ("method", "samples", "references", "cause"),
    [
        ("tasnet", ["one"], {}, "real numbers"),
        ("auto", [0, 1], {"depth": [0]}, "one time grid"),
        ("tasnet-ref", [0], {"tti": [0]}, "known kind"),
        ("mcramp", [0], {}, "needs a reference"),
    ],
)
def test_after_bad_input_no_stream_has_taken_any(method, samples, references, cause):
    good, bad = Stream(250), Stream(250, method)
    with pytest.raises(InputError, match=f"stream 2 of 2: .*{cause}"):
        push_together({good: np.zeros(100), bad: samples}, {bad: references})
    assert len(good.flush().ecg) == 0


def test_samples_and_references_must_be_given_by_stream():
    assert push_together({}) == {}
    with pytest.raises(InputError, match="by stream"):
        push_together([np.zeros(10)])
    with pytest.raises(InputError, match="by stream"):
        push_together({Stream(250): [0]}, {"depth": [0]})


@pytest.mark.parametrize("name", shipped_models())
def test_each_shipped_model_that_streams_has_the_graph_for_it(name):
    model = load_model(name)
    if model.metadata.versions.get("cpr-dl") != __version__:
        pytest.skip("it was exported by an earlier release")
    assert model.steps_together == model.metadata.causal
