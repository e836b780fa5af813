"""The GSM standard: bursts, speech channel coding and frequency hopping."""

from .amr import Codec, codec
from .hopping import hop

__all__ = ["Codec", "codec", "hop"]
