"""What export refuses, and what its rewrites do. tests/models exports each listed network."""

from collections import Counter

import numpy as np
import onnx
import pytest
import torch
from torch import nn

from cpr_dl.errors import InputWarning
from cpr_dl.export import onnx_file
from cpr_dl.export.onnx_file import ExportError, export
from cpr_dl.models import Network, Output, with_history
from cpr_dl.models.weights import Weights
from cpr_dl.runtime import Model


class Wrapped(Network):
    """A function of two layers, hops of [batch, time, 8], and the state."""

    hop, lag = 8, 0

    def __init__(self, function):
        super().__init__()
        torch.manual_seed(0)
        self.function, self.first, self.second = function, nn.Linear(8, 8), nn.Linear(8, 8)

    def forward(self, ecg, reference, state):
        hops = ecg.unflatten(1, (-1, 8))
        return Output(self.function(self.first, self.second, hops, state).flatten(1))


def operators(function, folder):
    """Export, which checks the file against torch, and count what the file holds."""
    export(Weights(Wrapped(function), {}), folder / "model.onnx")
    return Counter(node.op_type for node in onnx.load(folder / "model.onnx").graph.node)


def remembering(first, second, hops, state):
    return first(with_history(state, "hops", hops, 2, 1)[:, :-2]).tanh()


@pytest.mark.filterwarnings("error::cpr_dl.errors.InputWarning")
class TestRewrites:
    def test_a_run_of_linear_operators_becomes_one_product(self, tmp_path):
        def linear(first, second, hops, state):
            left, right = first(3 * hops.transpose(0, 1) - 1).chunk(2, -1)
            return second(torch.cat((left - right, right / 2), -1)).transpose(0, 1)

        assert operators(linear, tmp_path) == {"Gemm": 1, "Reshape": 2}

    def test_what_is_not_linear_or_is_read_twice_stays(self, tmp_path):
        def branching(first, second, hops, state):
            inner = first(hops)
            return second(inner * inner) + 1 / (2 + inner.sigmoid())

        found = operators(branching, tmp_path)
        assert (found["Gemm"], found["Sigmoid"]) == (2, 1)

    def test_a_run_that_mixes_hops_is_not_taken_for_a_matrix(self, tmp_path, monkeypatch):
        def reversing(first, second, hops, state):
            return second(first(hops.flatten(0, 1)).flip(0)).unsqueeze(0)

        monkeypatch.setattr(Wrapped, "causal", False)
        assert operators(reversing, tmp_path)["Slice"] == 1

    def test_a_history_loses_its_batch_axis(self, tmp_path):
        assert operators(remembering, tmp_path)["Reshape"] == 2
        assert Model(tmp_path / "model.onnx").cold_state()["state_hops"].shape == (2, 8)


def test_a_rewrite_that_goes_wrong_leaves_the_graph_as_traced(tmp_path, monkeypatch):
    wrong = onnx_file.traced(onnx_file.Stateless(Weights(Wrapped(lambda *x: x[2] * 2), {})))
    monkeypatch.setattr(onnx_file, "simplified", lambda *_: wrong)
    with pytest.warns(InputWarning, match="written as traced"):
        assert operators(remembering, tmp_path)["Tanh"] == 1


def test_an_export_that_drops_its_state_fails_and_writes_nothing(tmp_path, monkeypatch):
    run = Model.run
    monkeypatch.setattr(Model, "run", lambda self, x, *_, **__: run(self, x, self.cold_state()))
    with pytest.raises(ExportError, match="disagree"):
        operators(remembering, tmp_path)
    assert not list(tmp_path.iterdir())


def test_an_operator_that_onnx_lacks_is_named(tmp_path):
    with pytest.raises(ExportError, match=r"cannot export Wrapped.*aten::sinc"):
        operators(lambda first, second, hops, state: hops.sinc(), tmp_path)
    assert not list(tmp_path.iterdir())


def test_no_fuse_is_still_accepted_and_changes_nothing(tmp_path, run_cli):
    outputs = []
    for flag in ("--fuse", "--no-fuse"):
        assert run_cli("export", "tasnet-lite", flag, "-o", tmp_path / "lite.onnx")[0] == 0
        model = Model(tmp_path / "lite.onnx")
        outputs.append(model.run(np.sin(np.arange(160, dtype="f"))[None], model.cold_state())[0])
    np.testing.assert_array_equal(*outputs)
