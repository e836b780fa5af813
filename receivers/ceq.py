"""The conventional GSM equaliser."""

from pydantic import Field

from netsim.contracts import Floats, Plugin, ReceivedBursts
from netsim.link import in_chunks

from .mlse import mlse_soft_bits


class ConventionalEqualiser(Plugin):
    """A handset without interference cancellation: a partner is just more noise to it."""

    memory: int = Field(3, ge=1, le=5, description="past symbols that the trellis tells apart")
    bandwidth: float = Field(0.87, ge=0.5, le=1.5, description="channel filter, in symbol rates")

    def detect(self, bursts: ReceivedBursts) -> Floats:
        return in_chunks(self._detect, bursts)

    def _detect(self, bursts: ReceivedBursts) -> Floats:
        return mlse_soft_bits(bursts, False, self.memory, self.bandwidth)
