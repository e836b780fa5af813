"""What a plan is to achieve, and the TRX that this takes by the formulas."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..erlang.arrays import paired_blocking
from ..errors import InputError, known_name
from ..gsm.bands import signalling_slots
from ..numerics.arrays import Floats, Ints

BUSY_HOURS = ("peak", "daily-mean", "same-hour")


@dataclass(frozen=True)
class Goal:
    blocking: float = 0.02
    growth: float = 0.0
    """0.2 is a fifth more traffic."""
    capable_share: float = 1.0
    busy_hour: str = "peak"
    data_slots: int = 0
    """Per cell, beside the signalling slots."""
    combined_ccch: bool = False
    signalling_slots: int | None = None
    """Per cell; by default, as planners commonly have them."""

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "busy_hour", known_name("kind of busy hour", self.busy_hour, BUSY_HOURS)
        )
        if not (-0.99 <= self.growth <= 20 and 0 <= self.data_slots <= 32):
            raise InputError(
                "the growth must be from -99% to 2000%, and the data slots from 0 to 32"
            )

    def slots_beside_signalling(self, trx: Floats | Ints) -> Floats:
        given = self.signalling_slots
        return 8.0 * trx - (signalling_slots(trx, self.combined_ccch) if given is None else given)

    def speech_slots(self, trx: Floats | Ints, cells: pd.DataFrame) -> Floats:
        """Of these `cells` with this many TRX. One that gives more slots than the rule to other
        uses today (`trx_now`, `tch_now`) keeps them; one that gives fewer does so only as it is."""
        trx_now, tch_now = (
            cells[key].to_numpy(float, na_value=np.nan) for key in ("trx_now", "tch_now")
        )
        kept = np.floor(self.slots_beside_signalling(trx_now) - tch_now + 0.5)
        fewer = np.where(
            (trx == trx_now) & (kept < 0) & (self.data_slots == 0), kept, self.data_slots
        )
        return (
            self.slots_beside_signalling(trx) - np.where(kept > self.data_slots, kept, fewer)
        ).clip(0)

    def trx_needed(
        self, cells: pd.DataFrame, calls_per_slot: int, paired_share: Floats | float = 0.0
    ) -> "pd.Series[int]":
        """The fewest TRX, at least 1, at which `design_erl` meets the blocking target."""
        erl = cells["design_erl"].to_numpy()
        share = np.broadcast_to(paired_share, len(cells))
        least_slots = erl * (1 - self.blocking) * (1 - share / 2) / calls_per_slot
        trx = np.floor(least_slots / 8).clip(1)
        unsettled = np.flatnonzero(erl >= 0)
        while len(unsettled):
            slots = self.speech_slots(trx[unsettled], cells.iloc[unsettled]).astype(int)
            blocking = paired_blocking(erl[unsettled], calls_per_slot * slots, share[unsettled])
            unsettled = unsettled[(blocking > self.blocking * (1 + 1e-9)) | (slots == 0)]
            trx[unsettled] += 1
        return pd.Series(trx, cells.index).astype("Int64")
