"""Joint maximum-likelihood sequence estimation (paper, IV-A)."""

from pydantic import Field

from netsim.contracts import Floats, Plugin, ReceivedBursts
from netsim.link import in_chunks

from .mlse import mlse_soft_bits


class JointMlse(Plugin):
    """Joint MLSE: one trellis for both subchannels, with no defence against other cells."""

    state_bits: int = Field(4, ge=2, le=8, description="log2 of the number of trellis states")
    bandwidth: float = Field(0.87, ge=0.5, le=1.5, description="channel filter, in symbol rates")

    def detect(self, bursts: ReceivedBursts) -> Floats:
        return in_chunks(self._detect, bursts)

    def _detect(self, bursts: ReceivedBursts) -> Floats:
        memory = self.state_bits // (1 + bursts.aqpsk)
        return mlse_soft_bits(bursts, bursts.aqpsk, memory, self.bandwidth)
