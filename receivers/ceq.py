"""The conventional GSM equaliser."""

from pydantic import Field

from netsim.contracts import Floats, ReceivedBursts
from netsim.link import channel_filter, known_symbols

from . import paper
from .base import TwoMethods
from .mlse import BANDWIDTH, mlse_soft_bits, train, well_timed


class ConventionalEqualiser(TwoMethods):
    """A handset without interference cancellation: a partner is just more noise to it."""

    memory: int = Field(3, ge=1, le=5, description="past symbols that the trellis tells apart")
    bandwidth: float = Field(
        BANDWIDTH, ge=0.5, le=1.5, description="channel filter, in symbol rates"
    )

    def _refined(self, bursts: ReceivedBursts) -> Floats:
        known = known_symbols(bursts)[:1]
        spaced = well_timed(channel_filter(bursts.samples, self.bandwidth), known)
        return mlse_soft_bits(train(spaced, known), known, self.memory)

    def _as_in_paper(self, bursts: ReceivedBursts) -> Floats:
        return paper.mlse(bursts.samples, known_symbols(bursts)[:1])
