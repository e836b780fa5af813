"""The simplified table FER(SCPIR, SNR) that the base station allocates power by (paper, V-A)."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..contracts import BurstPowers
from ..gsm.amr import codec
from ..link.channel import profile
from ..numerics.arrays import Floats, from_db, to_db
from ..numerics.intervals import crossing
from .ber_table import SCPIR_DB
from .tables import Tables

_FRAMES = 8192
_SINR_DB = np.arange(-12.0, 43.0, 3.0)

# Stands for "no power is enough", and stays finite so that it interpolates.
_UNREACHABLE_DB = 300.0


@dataclass(frozen=True, eq=False)
class AllocationTable:
    """`fer` and `raw_ber` have a row per SCPIR of `ber_table.SCPIR_DB`, a last one for GMSK,
    and a column per `snr_db`: the whole channel's mean received power over the noise."""

    snr_db: Floats
    fer: Floats
    raw_ber: Floats

    def tolerable_raw_ber(self, target_fer: float) -> float:
        """The mean raw BER of a GMSK call that just meets the target."""
        return float(
            np.interp(
                np.log(target_fer), np.log(self.fer[-1, ::-1].clip(1e-30)), self.raw_ber[-1, ::-1]
            )
        )

    def required_snr(self, target_fer: float) -> "RequiredSnr":
        rows = [
            self.snr_db[0] if row[0] <= target_fer else crossing(self.snr_db, row, target_fer)
            for row in self.fer
        ]
        return RequiredSnr(np.nan_to_num(rows, nan=_UNREACHABLE_DB))


@dataclass(frozen=True, eq=False)
class RequiredSnr:
    """From SCPIR in dB, infinite for GMSK, to the SNR in dB that meets the FER target."""

    by_row_db: Floats

    def __call__(self, scpir_db: Floats) -> Floats:
        paired = np.interp(scpir_db, SCPIR_DB, self.by_row_db[:-1])
        return np.where(np.isinf(scpir_db), self.by_row_db[-1], paired)


@lru_cache(maxsize=32)
def allocation_table(tables: Tables, codec_name: str, interference_db: float) -> AllocationTable:
    """Average both stages over fading with ideal hopping.

    A GMSK, an AQPSK and an adjacent interferer each arrive at a mean of `interference_db` (P_int)
    over the noise. The draws are always the same, so the table is a fixed part of the network.
    """
    channel, rng = profile(tables.record["channel"]), np.random.default_rng(0)
    bursts = 2 * _FRAMES
    wanted, *others = (channel.burst_power(channel.draw(bursts, rng)) for _ in range(4))
    gmsk, aqpsk, adjacent = (from_db(interference_db) * fading for fading in others)
    nothing = np.zeros(bursts)
    unit = BurstPowers(
        wanted, nothing, gmsk, aqpsk, adjacent, np.ones(bursts), nothing, nothing, None, gmsk, aqpsk
    )
    frames = rng.integers(0, bursts, (4 * _FRAMES, codec(codec_name).bursts_per_frame))
    snr_db = _SINR_DB + to_db(1 + 2 * from_db(interference_db))

    def means(scpir_db: float, snr: float) -> tuple[float, float]:
        powers = replace(unit, wanted=snr * wanted, scpir_db=np.full(bursts, scpir_db))
        raw_ber = tables.raw_ber(powers)
        return float(tables.fer(codec_name, raw_ber, frames).mean()), float(raw_ber.mean())

    found = np.array(
        [[means(scpir, snr) for snr in from_db(snr_db)] for scpir in (*SCPIR_DB, np.inf)]
    )
    return AllocationTable(snr_db, found[..., 0], found[..., 1])
