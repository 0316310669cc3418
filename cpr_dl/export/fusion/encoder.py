"""`Encoder`, and the description of its spectra."""

from typing import NamedTuple

import torch
from torch import Tensor

from cpr_dl.export.fusion.graph import Value, Values, affine, affine_down, join
from cpr_dl.models.encoder import FINE_STEP, Encoder, frame_filters

VIEWS = 3


class Frame(NamedTuple):
    """One hop, framed.

    Attributes:
        fine: [steps, 2 * bands], the long filters at each fine step.
        phases: The same, with each strong band brought to unit size.
        views: [2 * VIEWS, bands] over `level`, each view a real and an imaginary row.
        recent: `recent_mv` over `level`.
    """

    fine: Value
    phases: Value
    views: Value
    recent: Value
    recent_mv: Value
    level: Value
    log_level: Value


def encode(encoder: Encoder, ecg: Value, state: Values) -> Frame:
    hop, floor_mv2 = encoder.hop, encoder.floor**2
    samples = join(torch.zeros(1, hop), state["ecg_samples"], ecg - _baseline(encoder, ecg, state))
    places = torch.arange(samples.shape[1])
    state["ecg_samples"] = samples.pick(places[2 * hop :])
    recent = samples.pick(places[-encoder.recent :])

    # Shifting the samples under one bank takes a tenth of the weights of shifting the bank.
    long, _, short = frame_filters(encoder.bands, hop, encoder.ahead).double().chunk(VIEWS)
    starts = [*range(FINE_STEP, hop + 1, FINE_STEP), hop, 0]
    shifted = samples.pick(places.unfold(0, encoder.window, 1)[starts]).reshape(len(starts), -1)
    fine, long_views = affine(lambda x: x @ long.T, shifted).split([len(starts) - 2, 2], axis=0)
    short_view = affine(lambda x: x @ short[:, -encoder.recent :].T, recent)
    views = join(long_views, short_view, axis=0).reshape(-1, encoder.bands)

    def squared_scale(squares: Tensor) -> Tensor:
        power = sum_of_halves(squares)
        return (power + 0.1 * power.mean(1, True)).add(floor_mv2).repeat(1, 2)

    phases = fine / affine(squared_scale, fine * fine).sqrt()
    count = 2 * VIEWS * encoder.bands
    level = affine(lambda x: x / count + floor_mv2, views.then("ReduceSumSquare")).sqrt()
    return Frame(fine, phases, views / level, recent / level, recent, level, level.log())


def _baseline(encoder: Encoder, ecg: Value, state: Values) -> Value:
    def tallied(tally: Tensor, samples: Tensor) -> Tensor:
        tally = torch.cat((tally, samples.mean(1, True), torch.ones(len(tally), 1)), 1)
        return torch.cat((tally[:, 2:], tally @ encoder.baseline_weights), 1)

    tally = state["ecg_baseline"]
    state["ecg_baseline"], total, weight = affine(tallied, tally, ecg).split([tally.shape[1], 1, 1])
    return total / weight


def sum_of_halves(rows: Tensor) -> Tensor:
    first, second = rows.chunk(2, 1)
    return first + second


def describe(sources: Value, first: int = 0) -> tuple[Value, Value]:
    """The log power of each source from `first` on, and its coherence with the present view.

    The products of two numbers that this needs come from the squares of their sums.
    """
    count = sources.shape[0] // 2 - first

    def blends(sources: Tensor) -> Tensor:
        pairs = sources.unflatten(1, (-1, 2))
        present, others = pairs[:, :1], pairs[:, first:]
        turned = others.flip(2) * torch.tensor([1, -1])
        return torch.cat((present, others, others + present, turned + present), 1)

    def terms(squares: Tensor) -> Tensor:
        present, own, blended = squares.unflatten(1, (-1, 2)).sum(2).split([1, count, 2 * count], 1)
        both = (own + present).repeat(1, 2)
        return torch.cat((own + 1e-4, blended - both, both + 1e-4), 1)

    blended, rows = affine_down(blends, sources), [count, 2 * count, 2 * count]
    power, cross, both = affine_down(terms, blended * blended).split(rows, axis=0)
    return power.log(), cross / both


def described(features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """From what `describe` gives, joined, to the three parts that the network's layers read."""
    log_power, along, across = features.chunk(3, 1)
    return 0.4 * log_power + 0.5, along, across
