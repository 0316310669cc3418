"""How a device's rate meets a network's: a hop of one becomes a hop of the other.

A hop is the nearest whole number of the device's samples. Where that is not exact, the network
hears the signal a little fast or slow, and its answer is stretched back by as much.
"""

import math
from dataclasses import dataclass

import numpy as np

from cpr_dl.arrays import Floats
from cpr_dl.dsp.resample import Resampler
from cpr_dl.runtime.contract import Metadata
from cpr_dl.runtime.intake import LOBES


@dataclass(frozen=True)
class RateChange:
    """The runtime's resampler, late enough that a hop of input completes a hop of output.

    Attributes:
        late_in: The samples by which its input is delayed; negative for an advance.
        late_out: Likewise for its output.
    """

    from_hop: int
    to_hop: int
    late_in: int = 0
    late_out: int = 0

    def __call__(self, signal: Floats) -> Floats:
        """Resample a signal that follows silence."""
        hops = self._reach_hops
        before = np.zeros(hops * self.from_hop + self.late_in)
        after = np.zeros(hops * self.from_hop)
        out = Resampler(self.from_hop, self.to_hop, LOBES).push(np.r_[before, signal, after])
        first = hops * self.to_hop - self.late_out
        return out[first:][: len(signal) * self.to_hop // self.from_hop]

    def taps(self) -> tuple[Floats, int]:
        """The same as a convolution: a row for each output of one period, and a period's inputs."""
        periods = math.gcd(self.from_hop, self.to_hop)
        stride, rows = self.from_hop // periods, self.to_hop // periods
        impulses = np.eye(self._reach_hops * self.from_hop)
        taps = np.array([self(impulse)[-rows:] for impulse in impulses]).T
        return taps[:, np.flatnonzero(taps.any(axis=0))[0] :], stride

    @property
    def _reach_hops(self) -> int:
        """More hops than lie between an input and any output that it reaches."""
        return 2 + math.ceil(2 * LOBES / min(self.from_hop, self.to_hop))


@dataclass(frozen=True)
class DeviceRate:
    """A device file's rate, hop and lag, and its ways into and out of the network."""

    fs: float
    hop: int
    lag: int
    inward: RateChange
    outward: RateChange

    @staticmethod
    def of(network: Metadata, fs: float) -> "DeviceRate":
        """The least lag at which a hop of the device's input completes a hop of its output."""
        hop = max(round(network.hop * fs / network.rate_hz), 1)
        if hop == network.hop:
            return DeviceRate(fs, hop, network.lag, RateChange(hop, hop), RateChange(hop, hop))
        # In the network's samples: how far a resampler looks ahead, and so how late its input is.
        reach = LOBES * max(network.hop / hop, 1)
        lead_in = math.ceil(reach) - 1
        # Only whole hops are whole samples at both rates. The way out takes up what is over.
        hops, over = divmod(network.lag + lead_in, network.hop)
        late_out = math.ceil((over + reach) * hop / network.hop)
        inward = RateChange(hop, network.hop, late_out=lead_in)
        outward = RateChange(network.hop, hop, -over, late_out)
        return DeviceRate(fs, hop, hops * hop + late_out, inward, outward)
