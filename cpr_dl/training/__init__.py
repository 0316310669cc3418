"""Training and sweeps. Needs the `train` extra."""

from typing import TYPE_CHECKING

from cpr_dl.lazy import on_demand

if TYPE_CHECKING:
    from cpr_dl.training.launch import compose
    from cpr_dl.training.run import train

__all__ = ["compose", "train"]
__getattr__ = on_demand(__name__)
