"""One step of a `Recurrent`."""

import torch

from cpr_dl.export.fusion.graph import Value, Values, join
from cpr_dl.models.base import Recurrent


def lstm(recurrent: Recurrent, inputs: Value, state: Values, scale: float = 1) -> Value:
    """On `scale` times the inputs. A product for each gate spares splitting them."""
    hidden, cell = recurrent.keys
    input_weights, hidden_weights, input_bias, hidden_bias = recurrent.lstm.parameters()
    weights = torch.cat((scale * input_weights, hidden_weights), 1).chunk(4)
    biases, joined = (input_bias + hidden_bias).chunk(4), join(inputs, state[hidden])
    admit, forget, news, emit = (
        joined.then("Gemm", weight.T, bias) for weight, bias in zip(weights, biases, strict=True)
    )
    state[cell] = forget.sigmoid() * state[cell] + admit.sigmoid() * news.tanh()
    state[hidden] = emit.sigmoid() * state[cell].tanh()
    return state[hidden]


def lstm_with_skip(recurrent: Recurrent, half_inputs: Value, state: Values) -> Value:
    """The LSTM plus half of its inputs. The layer before it does the halving at no cost."""
    return lstm(recurrent, half_inputs, state, scale=2) + half_inputs
