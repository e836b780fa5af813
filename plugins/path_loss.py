"""Mean path loss."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from netsim.contracts import Floats, Paths, Plugin

_HANDSET_HEIGHT_M = 1.5


class LogDistance(Plugin):
    """A power law; by default the paper's, which is UMTS 30.03's vehicular model."""

    loss_at_1_m_db: float = Field(8.06, ge=-50, le=100, description="loss at 1 m and 900 MHz")
    exponent: float = Field(3.76, ge=2, le=6, description="a tenth of the loss per decade")

    def loss_db(self, paths: Paths) -> Floats:
        at_1_m_db = self.loss_at_1_m_db + 21 * math.log10(paths.frequency_mhz / 900)
        return at_1_m_db + 10 * self.exponent * np.log10(paths.distance_m)


class Cost231Hata(Plugin):
    """COST 231-Hata above 1500 MHz and Okumura-Hata below; never less than in free space."""

    area: Literal["metropolitan", "urban", "suburban", "open"] = Field(
        "urban", description="metropolitan, urban, suburban or open"
    )

    def loss_db(self, paths: Paths) -> Floats:
        log_f = math.log10(paths.frequency_mhz)
        high_band = paths.frequency_mhz > 1500
        intercept_db = 46.3 + 33.9 * log_f if high_band else 69.55 + 26.16 * log_f
        handset_db = (1.1 * log_f - 0.7) * _HANDSET_HEIGHT_M - (1.56 * log_f - 0.8)
        area_db = {
            "metropolitan": 3.0 * high_band,
            "urban": 0.0,
            "suburban": -2 * math.log10(paths.frequency_mhz / 28) ** 2 - 5.4,
            "open": -4.78 * log_f**2 + 18.33 * log_f - 40.94,
        }[self.area]
        log_h, log_km = np.log10(paths.height_m), np.log10(paths.distance_m / 1000)
        hata_db = intercept_db - handset_db + area_db - 13.82 * log_h
        hata_db = hata_db + (44.9 - 6.55 * log_h) * log_km
        return np.maximum(hata_db, 32.45 + 20 * log_f + 20 * log_km)
