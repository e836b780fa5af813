"""The GSM standard: bursts, speech channel coding and frequency hopping."""

from .amr import Codec, codec
from .burst import BURST_BITS, TRAINING
from .constants import ADJACENT_PROTECTION_DB
from .hopping import hop

__all__ = ["ADJACENT_PROTECTION_DB", "BURST_BITS", "TRAINING", "Codec", "codec", "hop"]
