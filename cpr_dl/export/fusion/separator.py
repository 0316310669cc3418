"""The stages between the encoder and the decoder."""

from typing import NamedTuple

import torch
from torch import Tensor

from cpr_dl.export.fusion.encoder import VIEWS, Frame, describe, described
from cpr_dl.export.fusion.graph import Value, Values, affine, affine_down, folded, join
from cpr_dl.export.fusion.recurrent import lstm, lstm_with_skip
from cpr_dl.export.fusion.ring import Ring
from cpr_dl.models.detail import Detail
from cpr_dl.models.separator import SUMMARY, BandMasks, Refiner
from cpr_dl.models.tasnet import TasNet
from cpr_dl.models.templates import Templates


class Bands(NamedTuple):
    """What the band masks give, each as one row.

    Attributes:
        left: The present view less `spectrum`.
        spectra: `spectrum` and then the steady templates, as `Detail` takes them.
    """

    spectrum: Value
    summary: Value
    left: Value
    spectra: Value


def context(net: TasNet, frame: Frame, overview: Value, state: Values) -> Value:
    def half_read(overview: Tensor, shapes: Tensor, log_level: Tensor) -> Tensor:
        size, along, across = described(overview.unflatten(1, (-1, net.bands)))
        features = torch.cat((size, along[:, 1:], across[:, 1:]), 1).flatten(1)
        inputs: Tensor = net.read(torch.cat((features, shapes, 0.5 * log_level), 1))
        return inputs / 2

    shapes = affine(lambda x: net.shapes(3 * x), frame.recent).abs()
    half_inputs = affine(half_read, overview.reshape(1, -1), shapes, frame.log_level).relu()
    return lstm_with_skip(net.recurrent, half_inputs, state)


def templates(layer: Templates, ring: Ring, frame: Frame, context: Value, state: Values) -> Value:
    """[2 * heads, bands] over the level."""
    weights = affine(layer.attend, context).then("Softplus").reshape(layer.heads, -1)
    present = frame.phases.then("Gather", torch.tensor(-1))
    queries = affine(lambda x: x.repeat(1, 2), weights) * present
    by_age = layer.bias(1, ring.length)[:, 0]
    keys, values, bias = ring.write(state, frame.phases, frame.fine, by_age)
    averages = queries.then("Gemm", keys, bias, transB=1).then("Softmax").then("MatMul", values)
    return (averages / frame.level).reshape(-1, layer.bands)


def band_masks(
    layer: BandMasks, views: Value, templates: Value, overview: Value, context: Value, state: Values
) -> Bands:
    def half_read(features: Tensor) -> Tensor:
        own, averaged, told = features.tensor_split([3 * VIEWS, 3 * sources.shape[0] // 2], 1)
        kinds = zip(described(own), described(averaged), strict=True)
        sizes_then_coherences = torch.cat([part for kind in kinds for part in kind], 1)
        inputs: Tensor = layer.read["own"](sizes_then_coherences) + layer.read_context(told)
        return inputs / 2

    sources = join(views, templates, axis=0)
    told = affine(layer.broadcast, context).reshape(-1, layer.bands)
    features = join(overview, *describe(sources, VIEWS), told, axis=0)
    matrix, bias = folded(half_read, features.shape[:1])
    half_inputs = features.then("Gemm", matrix, bias + layer.place / 2, transA=1).relu()
    return _masked(layer, sources, lstm_with_skip(layer.recurrent, half_inputs, state))


def _masked(layer: BandMasks, sources: Value, hidden: Value) -> Bands:
    """One product applies the complex masks. A factor of one lets the other rows pass through."""
    rows = sources.shape[0]

    def factors(hidden: Tensor) -> Tensor:
        masks = layer.mask["own"](hidden)
        return torch.cat((masks, masks, layer.summarise(hidden), torch.ones_like(masks)), 1)

    def partners(sources: Tensor) -> Tensor:
        real, imaginary = sources.unflatten(1, (-1, 2)).unbind(2)
        turned = [torch.stack(x, 2).flatten(1) for x in ((real, -imaginary), (imaginary, real))]
        return torch.cat((*turned, torch.ones(len(sources), SUMMARY), sources), 1)

    def totals(products: Tensor) -> Tensor:
        terms, summary, sources = products.split([2 * rows, SUMMARY, rows], 1)
        spectrum, steady = terms.unflatten(1, (2, -1)).sum(2), sources[:, 2 * VIEWS + 2 :]
        return torch.cat((spectrum, summary, sources[:, :2] - spectrum, spectrum, steady), 1)

    products = affine_down(factors, hidden, by_rows=True) * affine_down(partners, sources)
    widths = [count * layer.bands for count in (2, SUMMARY, 2, rows - 2 * VIEWS)]
    return Bands(*affine_down(totals, products).reshape(1, -1).split(widths))


def refine(
    layer: Refiner, recent: Value, bands: Bands, context: Value, state: Values
) -> tuple[Value, Value]:
    encoded = affine(lambda x, y: layer.encode(torch.cat((3 * x, y), 1)), recent, bands.spectrum)
    inputs = affine(layer.read, join(encoded.abs(), bands.summary)).relu() + context
    hidden = lstm(layer.recurrent, inputs, state) + inputs * torch.tensor(0.5)
    return encoded * affine(layer.mask, hidden).sigmoid(), hidden


def detail(layer: Detail, recent: Value, bands: Bands, context: Value) -> Value:
    def encode(recent: Tensor, spectra: Tensor) -> Tensor:
        spectra = spectra.reshape(len(recent), 1, -1, bands.spectrum.shape[1])
        return layer.coefficients(recent[:, None], spectra)

    def read(signed: Tensor, size: Tensor) -> Tensor:
        return torch.cat((size + signed, size - signed), 1) / 2 @ layer.read.weight.T

    filters = layer.encode.out_features
    encoded = affine(encode, recent, bands.spectra).reshape(-1, filters)
    told = affine(lambda x: layer.read_context(x) + layer.read.bias, context)
    matrix, _ = folded(read, [filters, filters])
    hidden = join(encoded, encoded.abs()).then("Gemm", matrix, told).relu()
    masked = encoded * affine(layer.mask, hidden).sigmoid()
    return affine(lambda x: 0.3 * layer.decode(x), masked).reshape(1, -1)
