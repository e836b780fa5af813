"""Mono interference cancellation (paper, IV-B)."""

from pydantic import Field

from netsim.contracts import Floats, Plugin, ReceivedBursts
from netsim.link import in_chunks, known_symbols

from .regression import adaptive_soft_bits


class Mic(Plugin):
    """Mono interference cancellation: a SAIC (DARP I) handset that knows of no partner."""

    memory: int = Field(2, ge=1, le=4, description="past symbols that the trellis tells apart")
    passes: int = Field(2, ge=0, le=8, description="re-adaptations of the chosen prefilter")

    def detect(self, bursts: ReceivedBursts) -> Floats:
        return in_chunks(self._detect, bursts)

    def _detect(self, bursts: ReceivedBursts) -> Floats:
        own = known_symbols(bursts)[:1]
        return adaptive_soft_bits(bursts.samples, own, self.memory, self.passes)
