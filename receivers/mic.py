"""Mono interference cancellation (paper, IV-B)."""

from pydantic import Field

from netsim.contracts import Floats, ReceivedBursts
from netsim.link import known_symbols

from . import paper
from .base import TwoMethods
from .regression import adaptive_soft_bits


class Mic(TwoMethods):
    """Mono interference cancellation: a SAIC (DARP I) handset that knows of no partner."""

    memory: int = Field(2, ge=1, le=4, description="past symbols that the trellis tells apart")
    passes: int = Field(2, ge=0, le=8, description="re-adaptations of the chosen prefilter")

    def _refined(self, bursts: ReceivedBursts) -> Floats:
        own = known_symbols(bursts)[:1]
        return adaptive_soft_bits(bursts.samples, own, self.memory, self.passes)

    def _as_in_paper(self, bursts: ReceivedBursts) -> Floats:
        return paper.mic(bursts.samples, known_symbols(bursts)[:1])
