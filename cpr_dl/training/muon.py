"""Muon for the hidden matrices and AdamW for the rest, as one optimiser.

torch's own Muon orthogonalises in bfloat16, which most CPUs only emulate, and takes matrices only.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_SMALLEST_SIDE = 32


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Newton-Schulz steps that push every singular value toward one (Jordan et al. 2024)."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(
            matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445
        )
    return matrix


class Muon(torch.optim.Optimizer):
    """Both kinds of update are scaled to about the same size, so they share one `lr`."""

    def __init__(
        self, params: Iterable[Tensor], lr: float, weight_decay: float = 0.0, momentum: float = 0.9
    ) -> None:
        super().__init__(params, {"lr": lr, "weight_decay": weight_decay, "momentum": momentum})

    def step(self, closure: Any = None) -> Any:
        loss = None if closure is None else closure()
        with torch.no_grad():
            for group in self.param_groups:
                for parameter in group["params"]:
                    if parameter.grad is not None:
                        self._update(parameter, parameter.grad, group)
        return loss

    def _update(self, parameter: Tensor, gradient: Tensor, group: dict[str, Any]) -> None:
        state = self.state[parameter]
        if not state:
            state.update(
                step=0, mean=torch.zeros_like(parameter), power=torch.zeros_like(parameter)
            )
        state["step"] += 1
        state["mean"].lerp_(gradient, 1 - group["momentum"])
        if parameter.dim() > 1 and min(parameter.flatten(1).shape) >= _SMALLEST_SIDE:
            ahead = gradient.lerp(state["mean"], group["momentum"]).flatten(1)
            update = _orthogonalised(ahead).reshape(parameter.shape) * 0.2 * max(ahead.shape) ** 0.5
            parameter.mul_(1 - group["lr"] * group["weight_decay"])
        else:
            state["power"].lerp_(gradient.square(), 0.01)
            spread = (state["power"] / (1 - 0.99 ** state["step"])).sqrt() + 1e-8
            update = 0.5 * state["mean"] / spread
        parameter.sub_(update, alpha=group["lr"])
