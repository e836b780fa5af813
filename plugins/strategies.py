"""How many calls share channels, and which: the paper's three (V-C), and the vendors' way."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from netsim.contracts import Bools, Calls, Floats, Plugin


class _Chooses(Plugin):
    first: Literal["newest", "random", "strongest"] = Field(
        "newest",
        description="which calls are paired first; an arriving one needs no change of channel",
    )

    def priority(self, calls: Calls) -> Floats:
        if self.first == "newest" and calls.start_s is not None:
            return calls.start_s + 1e-6 * calls.lot
        return calls.gain_db if self.first == "strongest" else calls.lot


class NoVamos(Plugin):
    """Never pairs: one call per channel."""

    def priority(self, calls: Calls) -> Floats:
        return calls.lot

    def pair_count(self, calls: int, channels: int, pairs: int) -> int:
        return 0


class PureVamos(_Chooses):
    """Pairs as many calls as possible, even while channels are free."""

    def pair_count(self, calls: int, channels: int, pairs: int) -> int:
        return min(channels, calls // 2)


class PairOnlyIfOtherwiseBlocked(_Chooses):
    """Pairs only the calls that would otherwise be blocked, and splits pairs when there is room."""

    spare_channels: int = Field(
        0, ge=0, le=64, description="free channels that are left before a pair is split"
    )

    def pair_count(self, calls: int, channels: int, pairs: int) -> int:
        needed = calls - channels
        return min(channels, max(0, needed, min(pairs, needed + self.spare_channels)))


class Thresholds(Plugin):
    """As vendors do: pairs strong calls of good quality under load, and splits a suffering pair."""

    pair_above: float = Field(
        0.95, ge=0, le=1, description="share of busy channels that starts pairing"
    )
    split_below: float = Field(0.85, ge=0, le=1, description="share of busy channels that ends it")
    pair_rxqual: int = Field(
        5, ge=0, le=7, description="the worst RXQUAL at which a call is paired"
    )
    split_rxqual: int = Field(6, ge=1, le=8, description="the RXQUAL from which it leaves its pair")
    min_rxlev: int = Field(
        5, ge=0, le=63, description="the least RXLEV, at full power, at which a call is paired"
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.split_below > self.pair_above or self.split_rxqual <= self.pair_rxqual:
            raise ValueError(
                "split_below must not exceed pair_above, and split_rxqual must exceed pair_rxqual"
            )
        return self

    def pair_count(self, calls: int, channels: int, pairs: int) -> int:
        least = calls - math.ceil(self.pair_above * channels)
        most = calls - math.ceil(self.split_below * channels)
        return max(0, min(max(least, min(pairs, most)), channels, calls // 2))

    def priority(self, calls: Calls) -> Floats:
        return calls.gain_db

    def may_pair(self, calls: Calls) -> Bools:
        """The level must suffice; on the quality, two of the last three reports decide."""
        is_paired, quality = np.isfinite(calls.reported_scpir_db)[:, None], calls.rxqual[:, :3]
        too_poor = np.where(is_paired, quality >= self.split_rxqual, quality > self.pair_rxqual)
        level = calls.rxlev[:, 0] if calls.full_power_rxlev is None else calls.full_power_rxlev
        too_weak = (level >= 0) & (level < self.min_rxlev)
        return (too_poor.sum(axis=1) < 2) & ~too_weak
