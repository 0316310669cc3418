"""What every network must do. A user's is checked before it trains, and ours in the tests."""

from copy import deepcopy

import torch
from torch import Tensor

from cpr_dl.analysis.advice import RHYTHMS
from cpr_dl.errors import InputError
from cpr_dl.models.base import Network, Output, State

_CALLS_HOPS = (1, 22, 2, 35)
_BATCH = 2


def check_network(network: Network) -> None:
    """Raise `InputError`, with the mend, unless a network keeps to what `Network` promises.

    Args:
        network: Trained or not. It is left as it was.

    Example:
        >>> from cpr_dl.models import build_network
        >>> check_network(build_network({"architecture": "verboom2020", "basis": 8}))
    """
    network, name = _disturbed(network), type(network).__name__
    hop, lag = getattr(network, "hop", None), getattr(network, "lag", None)
    if not (isinstance(hop, int) and isinstance(lag, int) and hop > 0 <= lag and lag % hop == 0):
        raise InputError(f"{name}: set `hop` and `lag` in samples, with a lag of 0 or whole hops")
    try:
        fault = _fault(network)
    except Exception as error:  # the user's code may raise anything
        raise InputError(
            f"{name}: forward(ecg, reference, state) fails on [batch, whole hops] with "
            f"{type(error).__name__}: {error}"
        ) from error
    if fault:
        raise InputError(f"{name}: {fault}")


def _disturbed(network: Network) -> Network:
    """A copy with noise on its weights, since a layer that starts at zero hides what it is fed."""
    copy, generator = deepcopy(network).cpu().eval(), torch.Generator().manual_seed(0)
    for parameter in copy.requires_grad_(False).parameters():
        parameter.add_(0.03 * torch.randn(parameter.shape, generator=generator))
    return copy


def _fault(network: Network) -> str | None:
    hops, generator = sum(_CALLS_HOPS), torch.Generator().manual_seed(0)
    signals = torch.randn(2, _BATCH, hops * network.hop, generator=generator)
    state: State = {}
    whole = network(*signals, state)
    if fault := _wrong_shape(whole, state, hops, network.hop):
        return fault
    if not _agree(network(*signals[:, 1:], {}), [x if x is None else x[1:] for x in whole]):
        return "one row of a batch changes another's output; keep the rows apart"
    if not _agree(network(*signals, {k: torch.zeros_like(x) for k, x in state.items()}), whole):
        return "a state of zeros gives another output than an empty one; start from zeros"
    if not network.causal:
        return None
    # A first call cannot see what later calls bring, so this shows causality too.
    state = {}
    calls = signals.split([count * network.hop for count in _CALLS_HOPS], 2)
    pieces = zip(*[network(*call, state) for call in calls], strict=True)
    if not _agree([None if x[0] is None else torch.cat(x, 1) for x in pieces], whole):
        return (
            "several short calls give another output than one long call; keep all memory in "
            "`state` and read no later hop, or set `causal = False`"
        )
    return None


def _wrong_shape(output: object, state: State, hops: int, hop: int) -> str | None:
    if not isinstance(output, Output):
        return f"forward returns a {type(output).__name__}; return Output(artifact=...)"
    samples = [_BATCH, hops * hop]
    shapes: tuple[list[int], ...]
    shapes = samples, [_BATCH, hops, len(RHYTHMS)], [_BATCH, hops], samples
    shapes += [_BATCH, hops], [_BATCH, hops, 2]
    for name, found, shape in zip(Output._fields, output, shapes, strict=True):
        if found is not None and list(found.shape) != shape:
            return f"{name} is {list(found.shape)} for an input of {samples}; make it {shape}"
    if output.rhythm_logits is not None and output.compression_logit is None:
        return "advice needs compression_logit beside rhythm_logits; return both"
    appraisal = (output.error_mv, output.fault_logits)
    if any(x is not None for x in appraisal) and None in (*appraisal, output.rhythm_logits):
        return "error_mv and fault_logits go together, beside rhythm_logits; return all or neither"
    for name, entry in state.items():
        if entry.shape[:1] != (_BATCH,) or not entry.is_floating_point():
            return f"state[{name!r}] must hold floats, with the batch as its first axis"
    return None


def _agree(ours: Output | list[Tensor | None], theirs: Output | list[Tensor | None]) -> bool:
    pairs = [(x, y) for x, y in zip(ours, theirs, strict=True) if x is not None and y is not None]
    return all(torch.allclose(x, y, rtol=1e-3, atol=1e-3) for x, y in pairs)
