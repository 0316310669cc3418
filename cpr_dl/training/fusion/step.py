"""One hop of `TasNet` in some 160 operators, of which none only moves a time or batch axis.

It is `TasNet.forward` stage for stage, and export checks that the two agree. Signals are single
rows, and spectra have a column for each band. A scale that looks odd here stands in the network.
"""

from copy import deepcopy
from typing import TypeGuard

import torch
from torch import Tensor
from torch.nn import functional

from cpr_dl.models.base import Network, Recurrent
from cpr_dl.models.encoder import FINE_STEP, frame_filters
from cpr_dl.models.head import RhythmHead
from cpr_dl.models.separator import SUMMARY
from cpr_dl.models.tasnet import TasNet
from cpr_dl.models.templates import Templates
from cpr_dl.runtime.contract import STATE_IN
from cpr_dl.training.fusion.graph import Graph, Value, affine, affine_down, folded, join
from cpr_dl.training.fusion.ring import Ring
from cpr_dl.training.weights import Calibration

_VIEWS = 3
_GATES = "Sigmoid", "Sigmoid", "Tanh", "Sigmoid"


def can_fuse(network: Network) -> TypeGuard[TasNet]:
    """Whether it is the default network, in any size, with or without its head."""
    return (
        type(network) is TasNet
        and network.causal
        and not network.uses_reference
        and network.revision is None
        and network.templates is not None
    )


class FusedStep:
    """Builds the graph. `results` and `state` then hold its outputs, by name."""

    def __init__(self, network: TasNet, calibration: Calibration, cold: dict[str, Tensor]) -> None:
        self._net = net = deepcopy(network).double().requires_grad_(False)
        assert net.templates is not None
        self.graph = Graph("hop")
        self.ring = Ring(net.templates.memory, net.templates.stride)
        shapes = {name: _port_shape(name, x) for name, x in cold.items()}
        shapes |= self.ring.shapes(2 * net.bands)
        self.state = {name: self.graph.given(STATE_IN + name, x) for name, x in shapes.items()}

        # A runtime told that calls are longer still checks the shapes here, so cut them to fit.
        ecg = self.graph.given("ecg", [1, net.hop]).pick(torch.arange(net.hop))
        fine, views, recent_mv = self._encode(ecg)
        squares = views.then("ReduceSumSquare")
        count = _VIEWS * 2 * net.bands
        level = affine(lambda x: x / count + net.encoder.floor**2, squares).then("Sqrt")
        views, recent, loudness = views / level, recent_mv / level, level.then("Log")

        overview = join(*_describe(views, 0), axis=0)
        context = self._context(overview, recent, loudness)
        templates = self._templates(net.templates, context, fine) / level
        sources = join(views, templates.reshape(-1, net.bands), axis=0)
        spectrum, summary, left, spectra = self._band_masks(sources, overview, context)
        correction, hidden = self._refine(recent, spectrum, summary, context)
        detail = self._detail(recent, spectra, hidden)
        gain = level * affine(lambda x: 4 * net.detect(x) + 2, hidden).then("Sigmoid")
        artifact = self._decode(spectrum, correction, detail, gain)

        self.results = {"artifact": artifact}
        if net.head is not None:
            shapes_seen = self._waveform_shapes(net.head, recent_mv, artifact, level)
            rhythm = self._rhythm(net.head, calibration, shapes_seen, hidden, left, loudness)
            compressions = affine(lambda x: 4 * net.detect(x), hidden).then("Sigmoid")
            self.results |= {"rhythm": rhythm, "compressions": compressions}

    def _encode(self, ecg: Value) -> tuple[Value, Value, Value]:
        """The long filters at each fine step, the views, and the recent samples."""
        encoder, state, hop = self._net.encoder, self.state, self._net.hop

        def tallied(tally: Tensor, samples: Tensor) -> Tensor:
            tally = torch.cat((tally, samples.mean(1, True), torch.ones(len(tally), 1)), 1)
            return torch.cat((tally[:, 2:], tally @ encoder.baseline_weights), 1)

        tally = state["ecg_baseline"]
        sums = affine(tallied, tally, ecg)
        state["ecg_baseline"], total, weight = sums.split([tally.shape[1], 1, 1])
        samples = join(torch.zeros(1, hop), state["ecg_samples"], ecg - total / weight)
        places = torch.arange(samples.shape[1])
        state["ecg_samples"] = samples.pick(places[2 * hop :])
        recent = samples.pick(places[-encoder.recent :])

        # Shifting the samples under one bank takes a tenth of the weights of shifting the bank.
        long, _, short = frame_filters(encoder.bands, hop, encoder.ahead).double().chunk(_VIEWS)
        starts = [*range(FINE_STEP, hop + 1, FINE_STEP), hop, 0]
        shifted = samples.pick(places.unfold(0, encoder.window, 1)[starts]).reshape(len(starts), -1)
        fine, views = affine(lambda x: x @ long.T, shifted).split([len(starts) - 2, 2], 0)
        short_view = affine(lambda x: x @ short[:, -encoder.recent :].T, recent)
        return fine, join(views, short_view, axis=0).reshape(-1, encoder.bands), recent

    def _context(self, overview: Value, recent: Value, loudness: Value) -> Value:
        net = self._net

        def halved_input(overview: Tensor, shapes: Tensor, loudness: Tensor) -> Tensor:
            size, along, across = _described(overview.unflatten(1, (-1, net.bands)))
            features = torch.cat((size, along[:, 1:], across[:, 1:]), 1).flatten(1)
            inputs: Tensor = net.read(torch.cat((features, shapes, 0.5 * loudness), 1))
            return inputs / 2

        shapes = affine(lambda x: net.shapes(3 * x), recent).then("Abs")
        half = affine(halved_input, overview.reshape(1, -1), shapes, loudness).then("Relu")
        return self._lstm(net.recurrent, half, 2) + half

    def _templates(self, templates: Templates, context: Value, fine: Value) -> Value:
        def squared_scale(squares: Tensor) -> Tensor:
            power = squares.unflatten(1, (2, -1)).sum(1)
            spread: Tensor = power + 0.1 * power.mean(1, True) + self._net.encoder.floor**2
            return spread.repeat(1, 2)

        phases = fine / affine(squared_scale, fine * fine).then("Sqrt")
        weights = affine(templates.attend, context).then("Softplus").reshape(templates.heads, -1)
        queries = affine(lambda x: x.repeat(1, 2), weights) * phases.then(
            "Gather", torch.tensor(-1)
        )
        bias = templates.bias(1, self.ring.length)[:, 0]
        keys, values, biases = self.ring.write(self.state, phases, fine, bias)
        return queries.then("Gemm", keys, biases, transB=1).then("Softmax").then("MatMul", values)

    def _band_masks(self, sources: Value, overview: Value, context: Value) -> list[Value]:
        """The spectrum, the summary, what is left of the present view, and `Detail`'s spectra."""
        masks, bands = self._net.band_masks, self._net.bands
        count = sources.shape[0] // 2
        told = affine(masks.broadcast, context).reshape(-1, bands)
        features = join(overview, *_describe(sources, _VIEWS), told, axis=0)

        def halved_input(features: Tensor) -> Tensor:
            own, templates, told = features.tensor_split([3 * _VIEWS, 3 * count], 1)
            kinds = zip(_described(own), _described(templates), strict=True)
            described = torch.cat([part for kind in kinds for part in kind], 1)
            inputs: Tensor = masks.read["own"](described) + masks.read_context(told)
            return inputs / 2

        matrix, bias = folded(halved_input, features.shape[:1])
        half = features.then("Gemm", matrix, bias + masks.place / 2, transA=1).then("Relu")
        hidden = self._lstm(masks.recurrent, half, 2) + half

        # One product applies the complex masks. A factor of one lets the other rows pass through.
        def factors(hidden: Tensor) -> Tensor:
            mask = masks.mask["own"](hidden)
            return torch.cat((mask, mask, masks.summarise(hidden), torch.ones_like(mask)), 1)

        def partners(sources: Tensor) -> Tensor:
            real, imaginary = sources.unflatten(1, (-1, 2)).unbind(2)
            turned = [torch.stack(x, 2).flatten(1) for x in ((real, -imaginary), (imaginary, real))]
            return torch.cat((*turned, torch.ones(len(sources), SUMMARY), sources), 1)

        def totals(products: Tensor) -> Tensor:
            terms, summary, sources = products.split([4 * count, SUMMARY, 2 * count], 1)
            spectrum, steady = terms.unflatten(1, (2, -1)).sum(2), sources[:, 2 * _VIEWS + 2 :]
            return torch.cat((spectrum, summary, sources[:, :2] - spectrum, spectrum, steady), 1)

        products = affine_down(factors, hidden, by_rows=True) * affine_down(partners, sources)
        rows = [2, SUMMARY, 2, 2 * (count - _VIEWS)]
        return affine_down(totals, products).reshape(1, -1).split([n * bands for n in rows])

    def _refine(
        self, recent: Value, spectrum: Value, summary: Value, context: Value
    ) -> tuple[Value, Value]:
        refiner = self._net.refiner
        coefficients = affine(
            lambda x, y: refiner.encode(torch.cat((3 * x, y), 1)), recent, spectrum
        )
        inputs = (
            affine(refiner.read, join(coefficients.then("Abs"), summary)).then("Relu") + context
        )
        hidden = self._lstm(refiner.recurrent, inputs) + inputs * torch.tensor(0.5)
        return coefficients * affine(refiner.mask, hidden).then("Sigmoid"), hidden

    def _detail(self, recent: Value, spectra: Value, context: Value) -> Value:
        detail, spectrum = self._net.detail, 2 * self._net.bands

        def encode(recent: Tensor, spectra: Tensor) -> Tensor:
            return detail.coefficients(
                recent[:, None], spectra.reshape(len(recent), 1, -1, spectrum)
            )

        def read(signed: Tensor, size: Tensor) -> Tensor:
            return functional.linear(
                torch.cat((size + signed, size - signed), 1) / 2, detail.read.weight
            )

        coefficients = affine(encode, recent, spectra).reshape(-1, detail.encode.out_features)
        told = affine(lambda x: detail.read_context(x) + detail.read.bias, context)
        matrix, _ = folded(read, 2 * coefficients.shape[1:])
        hidden = (
            join(coefficients, coefficients.then("Abs")).then("Gemm", matrix, told).then("Relu")
        )
        masked = coefficients * affine(detail.mask, hidden).then("Sigmoid")
        return affine(lambda x: 0.3 * detail.decode(x), masked).reshape(1, -1)

    def _decode(self, spectrum: Value, correction: Value, detail: Value, gain: Value) -> Value:
        decoder = self._net.decoder

        def faded(spectrum: Tensor, correction: Tensor, detail: Tensor) -> Tensor:
            return (torch.cat((spectrum, correction), 1) @ decoder.basis.T + detail) @ decoder.fade

        tail = self.state["overlap"]
        frame = affine(faded, spectrum, correction, detail) * gain
        start, self.state["overlap"] = frame.split([decoder.hop, decoder.hop])
        return start + tail

    def _waveform_shapes(
        self, head: RhythmHead, recent_mv: Value, artifact: Value, level: Value
    ) -> Value:
        hop, lag = self._net.hop, self._net.lag
        ecg = recent_mv.pick(torch.arange(recent_mv.shape[1])[-lag - hop : -lag]) - artifact
        scaled = affine(lambda x, y: torch.cat((4 * x, 2 * y), 1), ecg, artifact) / level
        limited = affine(lambda x: 3 * x, ecg).then("Tanh")
        samples = join(self.state["head_samples"], scaled, limited)

        def channels(samples: Tensor) -> Tensor:
            parts = samples.tensor_split([3 * head.history], 1)
            return torch.cat([part.unflatten(1, (3, -1)) for part in parts], 2)

        places = channels(torch.arange(samples.shape[1])[None])
        self.state["head_samples"] = samples.pick(places[..., hop:])
        first, _, second, _ = head.convolve
        shapes = affine(lambda x: first(channels(x)), samples).then("Relu")
        return affine(lambda x: second(x.unflatten(1, (first.out_channels, -1))), shapes).then(
            "Relu"
        )

    def _rhythm(
        self,
        head: RhythmHead,
        calibration: Calibration,
        shapes: Value,
        hidden: Value,
        left: Value,
        loudness: Value,
    ) -> Value:
        def read(shapes: Tensor, hidden: Tensor, left: Tensor, loudness: Tensor) -> Tensor:
            inputs: Tensor = head.read(torch.cat((shapes, hidden, 0.4 * left, 0.5 * loudness), 1))
            return inputs

        left = affine(lambda x: x.unflatten(1, (2, -1)).sum(1) + 1e-3, left * left).then("Log")
        tally = self._lstm(
            head.recurrent, affine(read, shapes, hidden, left, loudness).then("Relu")
        )
        logits = affine(lambda x: calibration.apply(2 * head.classify(x)), tally)
        return logits.then("Softmax").reshape(1, 1, -1)

    def _lstm(self, recurrent: Recurrent, inputs: Value, scale: float = 1) -> Value:
        """A step on `scale` times the inputs. A product for each gate spares splitting them."""
        lstm, (hidden, cell), state = (
            dict(recurrent.lstm.named_parameters()),
            recurrent.keys,
            self.state,
        )
        weights = torch.cat((scale * lstm["weight_ih_l0"], lstm["weight_hh_l0"]), 1).chunk(4)
        biases = (lstm["bias_ih_l0"] + lstm["bias_hh_l0"]).chunk(4)
        joined = join(inputs, state[hidden])
        admit, forget, news, emit = (
            joined.then("Gemm", weight.T, bias).then(activation)
            for weight, bias, activation in zip(weights, biases, _GATES, strict=True)
        )
        state[cell] = forget * state[cell] + admit * news
        state[hidden] = emit * state[cell].then("Tanh")
        return state[hidden]


def _port_shape(name: str, cold: Tensor) -> list[int]:
    """A row for each lane of an LSTM, and a single row for anything else."""
    return list(cold.shape[1:]) if name.endswith(("_hidden", "_cell")) else [1, cold.numel()]


def _describe(sources: Value, first: int) -> tuple[Value, Value]:
    """The log power of each source from `first` on, and its coherence with the present view.

    The products of two numbers that this needs come from the squares of their sums.
    """

    def blends(sources: Tensor) -> Tensor:
        pairs = sources.unflatten(1, (-1, 2))
        present, others = pairs[:, :1], pairs[:, first:]
        turned = others.flip(2) * torch.tensor([1, -1])
        return torch.cat((present, others, others + present, turned + present), 1)

    def terms(squares: Tensor) -> Tensor:
        present, own, blended = squares.unflatten(1, (-1, 2)).sum(2).split([1, count, 2 * count], 1)
        both = (own + present).repeat(1, 2)
        return torch.cat((own + 1e-4, blended - both, both + 1e-4), 1)

    count = sources.shape[0] // 2 - first
    blended = affine_down(blends, sources)
    power, cross, both = affine_down(terms, blended * blended).split(
        [count, 2 * count, 2 * count], 0
    )
    return power.then("Log"), cross / both


def _described(features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """From what `_describe` gives, joined, to the three parts of `separator.describe`."""
    log_power, along, across = features.chunk(3, 1)
    return 0.4 * log_power + 0.5, along, across
