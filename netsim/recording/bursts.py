"""A recording's bursts, cut out and corrected, with what is known of each."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..gsm.burst import TRAINING_CODES
from ..gsm.midambles import DUMMY, PAIRS
from ..numerics.arrays import Complexes, Ints
from .templates import IS_AQPSK, MIDAMBLE

FOUND, SCHEDULED, GIVEN, MISSED = "found", "scheduled", "given", "missed"


@dataclass(frozen=True)
class Wishes:
    """What the user says of the bursts. None leaves it to the recording."""

    known: Ints | None = None
    """(bursts, 148), in the order in which they were sent."""
    training_code: int | None = None
    training_set: int | None = None
    aqpsk: bool | None = None

    def user_of(self, templates: Ints) -> Ints:
        """Whose midamble to receive with. Of an AQPSK burst it is by default that of set 1."""
        midambles = MIDAMBLE[templates]
        if self.training_set is None:
            return midambles
        in_set = PAIRS[midambles] + TRAINING_CODES * (self.training_set - 1)
        return np.where(midambles == DUMMY, DUMMY, in_set)

    def wants(self, templates: Ints) -> Any:
        """Whether each burst has the code and the set that are asked for."""
        own = self.user_of(templates)
        is_wanted = (own == MIDAMBLE[templates]) | IS_AQPSK[templates] | bool(self.aqpsk)
        if self.training_set is not None:
            is_wanted &= own != DUMMY
        return is_wanted & (self.training_code is None or PAIRS[own] == self.training_code)

    def has_partner(self, templates: Ints, midambles: Ints) -> Any:
        """A burst that shows only the partner's sequence has one too."""
        seen = IS_AQPSK[templates] | (MIDAMBLE[templates] != midambles)
        return (seen if self.aqpsk is None else self.aqpsk) & (midambles != DUMMY)


@dataclass(frozen=True)
class Bursts:
    rows: pd.DataFrame
    """`place` in symbols, `status`, `offset_hz`, the best `template` and its `share`, the user's
    `midamble`, `aqpsk`, `is_behind`, and `known`: the row of `bits`, or -1."""
    windows: Complexes
    """(rows, 328), in the recording's own units; zero for a missed burst."""
    bits: Ints
    """(known bursts, 148)"""
    findings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
