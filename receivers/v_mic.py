"""VAMOS-MIC (paper, IV-D)."""

from pydantic import Field

from netsim.contracts import Floats, ReceivedBursts
from netsim.link import known_symbols

from . import paper
from .base import TwoMethods
from .regression import adaptive_soft_bits


class VMic(TwoMethods):
    """V-MIC: a prefilter per subchannel against outside interference, then one joint trellis."""

    state_bits: int = Field(2, ge=2, le=6, description="log2 of the number of trellis states")
    passes: int = Field(3, ge=0, le=8, description="re-adaptations of the chosen prefilter")

    def _refined(self, bursts: ReceivedBursts) -> Floats:
        known = known_symbols(bursts)
        return adaptive_soft_bits(bursts.samples, known, self.state_bits // len(known), self.passes)

    def _as_in_paper(self, bursts: ReceivedBursts) -> Floats:
        return paper.mic(bursts.samples, known_symbols(bursts))
