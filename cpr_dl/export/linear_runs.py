"""Replaces each run of linear operators by one matrix product, wherever that is cheaper.

A run may hold fixed gains, slices, joins, sums and layers, as long as it treats each row alike. Its
matrix is found by feeding it unit rows.
"""

import math
from collections import defaultdict
from typing import cast

import numpy as np
from onnx import NodeProto

from cpr_dl.export.graph import Array, Graph

# Calling an operator takes about as long as reading this many weights.
_WEIGHTS_A_CALL = 3000
_LINEAR = {
    *("Add", "Sub", "Neg", "ReduceMean", "ReduceSum"),
    *("Concat", "Split", "Slice", "Gather", "Pad", "Reshape", "Transpose"),
}
_PRODUCTS = {"MatMul", "Gemm"}
# Unit rows this large keep the rounding of a bias out of the matrix.
_UNIT = 1024

#: Places in the graph's list of nodes. The last is the run's end, whose output alone is read.
Run = frozenset[int]


def fold_linear_runs(graph: Graph) -> None:
    """Leaves the reshapes for a later pass to merge."""
    runs = _Runs(graph)
    replacements: dict[int, list[NodeProto]] = {}
    for end in reversed(range(len(graph.nodes))):
        if end in replacements or not (run := runs.best_ending_at(end)):
            continue
        if product := runs.as_product(run):
            replacements |= {place: [] for place in run} | {end: product}
    graph.nodes = [new for i, node in enumerate(graph.nodes) for new in replacements.get(i, [node])]
    graph.prune()


class _Runs:
    """Finds and prices the runs of a graph."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._nodes, self._shapes = graph, graph.nodes, graph.shapes()
        self._makers = {name: i for i, node in enumerate(self._nodes) for name in node.output}
        # For each node, the nodes that read it. The graph's outputs are read from outside.
        self._readers: dict[int, set[int]] = defaultdict(set)
        reads = [(name, i) for i, node in enumerate(self._nodes) for name in node.input]
        for name, reader in [*reads, *((name, -1) for name in graph.outputs.values())]:
            if name in self._makers:
                self._readers[self._makers[name]].add(reader)
        self._linear = {i for i, node in enumerate(self._nodes) if self._is_linear(node)}

    def best_ending_at(self, end: int) -> Run | None:
        """The longest run, less each branch that costs more than it saves. None if nothing pays."""
        if end not in self._linear or len(self._nodes[end].output) > 1:
            return None
        run = self._longest(end, self._linear)
        while shorter := [self._longest(end, run - {place}) for place in sorted(run - {end})]:
            best = max(shorter, key=self._saving)
            if self._saving(best) < self._saving(run):
                break
            run = best
        return run if self._saving(run) > 0 else None

    def as_product(self, run: Run) -> list[NodeProto] | None:
        """Nodes that compute the same, or None if the run turns out to mix its rows."""
        graph, sources, output = self._graph, self._sources(run), self._nodes[max(run)].output[0]
        width = sum(map(self._width, sources))
        sample = np.random.default_rng(0).standard_normal((3, width))
        rows = np.vstack((np.zeros(width), _UNIT * np.eye(width), sample))
        bias, images, expected = np.split(self._apply(run, rows), [1, 1 + width])
        matrix = (images - bias) / _UNIT
        if not np.allclose(sample @ matrix + bias, expected, rtol=1e-3, atol=1e-4):
            return None

        nodes = [graph.node("Reshape", [x, graph.constant([-1, self._width(x)])]) for x in sources]
        if len(nodes) > 1:
            nodes.append(graph.node("Concat", [node.output[0] for node in nodes], axis=1))
        constants = [graph.constant(x) for x in ((matrix, bias[0]) if bias.any() else (matrix,))]
        nodes.append(graph.node("Gemm", [nodes[-1].output[0], *constants]))
        sizes = graph.constant([-1, *self._row_shape(output)])
        return [*nodes, graph.node("Reshape", [nodes[-1].output[0], sizes], output)]

    def _apply(self, run: Run, rows: Array) -> Array:
        sources, nodes = self._sources(run), [self._nodes[place] for place in sorted(run)]
        parts = np.split(rows.astype(np.float32), np.cumsum([*map(self._width, sources)]), axis=1)
        feed = {
            x: part.reshape(-1, *self._row_shape(x))
            for x, part in zip(sources, parts[:-1], strict=True)
        }
        ((result,),) = self._graph.evaluate(nodes, [feed], [nodes[-1].output[0]])
        return result.reshape(len(rows), -1)

    def _is_linear(self, node: NodeProto) -> bool:
        """Whether it is linear in its varying inputs, and they and its outputs share their rows."""
        varying = self._varying(node)
        shapes = [self._shapes[name] for name in (*varying, *node.output)]
        if not all(len(s) > 1 and all(isinstance(n, int) and n for n in s[1:]) for s in shapes):
            return False
        if len({shape[0] for shape in shapes}) > 1 or isinstance(shapes[0][0], int):
            return False
        if node.op_type in {"Mul", "MatMul"}:
            return len(varying) == 1
        if node.op_type in {"Div", "Gemm", "Gather"}:
            return varying == list(node.input[:1])
        return node.op_type in _LINEAR

    def _longest(self, end: int, allowed: set[int] | Run) -> Run:
        run: set[int] = set()
        waiting = {end}
        while waiting:
            # Latest first, so that all of a node's readers are settled before it is.
            waiting.remove(place := max(waiting))
            if place == end or (place in allowed and self._readers[place] <= run):
                run.add(place)
                waiting |= {self._makers[x] for x in self._nodes[place].input if x in self._makers}
        return frozenset(run)

    def _saving(self, run: Run) -> int:
        """In weights, over a join of the sources, one product, and any reshapes around them."""
        nodes = [self._nodes[place] for place in run]
        sources, output = self._sources(run), self._nodes[max(run)].output[0]
        factors = [name for node in nodes if node.op_type in _PRODUCTS for name in node.input]
        weights = sum(self._graph.constants[x].size for x in factors if x in self._graph.constants)
        calls = 1 + (len(sources) > 1) + sum(len(self._shapes[x]) > 2 for x in (*sources, output))
        matrix = sum(map(self._width, sources)) * self._width(output)
        return (len(nodes) - calls) * _WEIGHTS_A_CALL + weights - matrix

    def _sources(self, run: Run) -> list[str]:
        read = [name for place in sorted(run) for name in self._varying(self._nodes[place])]
        return [name for name in dict.fromkeys(read) if self._makers.get(name) not in run]

    def _varying(self, node: NodeProto) -> list[str]:
        return [name for name in node.input if name and name not in self._graph.constants]

    def _row_shape(self, name: str) -> tuple[int, ...]:
        return cast(tuple[int, ...], self._shapes[name][1:])

    def _width(self, name: str) -> int:
        return math.prod(self._row_shape(name))
