"""Joint maximum-likelihood sequence estimation (paper, IV-A)."""

from pydantic import Field

from netsim.contracts import Floats, ReceivedBursts
from netsim.link import channel_filter, known_symbols

from . import paper
from .base import TwoMethods
from .mlse import BANDWIDTH, mlse_soft_bits, train, well_timed


class JointMlse(TwoMethods):
    """Joint MLSE: one trellis for both subchannels, with no defence against other cells."""

    state_bits: int = Field(4, ge=2, le=8, description="log2 of the number of trellis states")
    bandwidth: float = Field(
        BANDWIDTH, ge=0.5, le=1.5, description="channel filter, in symbol rates"
    )

    def _refined(self, bursts: ReceivedBursts) -> Floats:
        known = known_symbols(bursts)
        spaced = well_timed(channel_filter(bursts.samples, self.bandwidth), known)
        return mlse_soft_bits(train(spaced, known), known, self.state_bits // len(known))

    def _as_in_paper(self, bursts: ReceivedBursts) -> Floats:
        return paper.mlse(bursts.samples, known_symbols(bursts))
