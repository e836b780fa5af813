"""VAMOS-MIC (paper, IV-D)."""

from pydantic import Field

from netsim.contracts import Floats, Plugin, ReceivedBursts
from netsim.link import in_chunks, known_symbols

from .regression import adaptive_soft_bits


class VMic(Plugin):
    """V-MIC: a prefilter per subchannel against outside interference, then one joint trellis."""

    state_bits: int = Field(2, ge=2, le=6, description="log2 of the number of trellis states")
    passes: int = Field(3, ge=0, le=8, description="re-adaptations of the chosen prefilter")

    def detect(self, bursts: ReceivedBursts) -> Floats:
        return in_chunks(self._detect, bursts)

    def _detect(self, bursts: ReceivedBursts) -> Floats:
        known = known_symbols(bursts)
        return adaptive_soft_bits(bursts.samples, known, self.state_bits // len(known), self.passes)
