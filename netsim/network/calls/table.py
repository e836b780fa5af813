"""Each call's numbers, in columns that kernels and plugins can take whole. Rows are recycled."""

import math
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...contracts import Calls
from ...deployment.building import Deployment
from ...numerics.arrays import Floats, Ints
from ...runtime.simd import LANES
from ...scenario import Scenario
from .channels import Call

REPORTS = NOTES = 4
SUMS = ("frames", "errors", "bursts", "wanted", "disturbance", "tx_mw", "own_mw", "paired_bursts")
"""The columns of `call_table["sums"]`, over the bursts that were evaluated."""


def rxlev_of(level_dbm: Floats) -> Ints:
    """TS 45.008, 8.1.4."""
    return np.floor(level_dbm + 111).clip(0, 63).astype(int)


class CallTable:
    def __init__(self, scenario: Scenario, deployment: Deployment) -> None:
        heard = min(scenario.radio.interferers, deployment.disturbers.shape[1])
        links = 1 + LANES * math.ceil(heard / LANES)
        rivals = (1 + deployment.propagation.neighbours.shape[1]) * scenario.mobility.moving
        # Name: type, shape of one row, and a new call's value unless it is set before it is read.
        layout: dict[str, tuple[str, tuple[int, ...], Any]] = {
            "serial": ("i8", (), None),
            "start_s": ("f8", (), None),
            "kind": ("i8", (), None),
            "lot": ("f8", (), None),
            "capable": ("?", (), None),
            "may_pair": ("?", (), None),
            "wait_s": ("f8", (), 0),
            "codec": ("i8", (), -1),
            "next_codec": ("i8", (), -1),
            "sums": ("f8", (len(SUMS),), 0),
            "place_m": ("f8", (2,), np.nan),
            "heading": ("f8", (2,), None),
            "gain_db": ("f8", (), np.nan),
            "shadow_seed": ("u8", (), None),
            "fading_seed": ("u8", (), None),
            "speech_offset": ("i8", (), None),
            "linked": ("?", (), False),
            "linked_carrier": ("i8", (), None),
            "background": ("f4", (2,), 0),
            "link_cell": ("i4", (links,), None),
            "link_gain": ("f4", (links,), None),
            "levels_known": ("?", (), False),
            "levels_db": ("f4", (rivals,), None),
            "wants_handover": ("?", (), False),
            "handovers": ("i8", (), 0),
            "rxlev": ("i8", (REPORTS,), -1),
            "rxqual": ("i8", (REPORTS,), -1),
            "reported": ("f8", (2,), (scenario.power.max_dbm, np.inf)),
            "report_in_transit": ("f8", (4,), np.nan),
            "notes": ("f8", (NOTES,), np.nan),
            "link_counter": ("i8", (), scenario.mobility.radio_link_timeout),
            "lost_sacch_ber": ("f4", (4,), np.nan),
            "fer_by_codec": ("f8", (len(scenario.traffic.all_codecs),), np.nan),
        }
        self._columns = {
            name: np.zeros((0, *shape), kind) for name, (kind, shape, _) in layout.items()
        }
        self._blanks = {name: blank for name, (_, _, blank) in layout.items() if blank is not None}
        self._free: list[int] = []
        self._max_dbm = scenario.power.max_dbm

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def new_rows(self, count: int) -> Ints:
        if count > len(self._free):
            size = len(self["serial"])
            extra = max(count - len(self._free), size // 4)
            self._free += range(size, size + extra)
            for name, old in self._columns.items():
                self._columns[name] = np.concatenate(
                    [old, np.zeros((extra, *old.shape[1:]), old.dtype)]
                )
        rows = np.array(self._free[:count], dtype=np.int64)
        del self._free[:count]
        for name, blank in self._blanks.items():
            self[name][rows] = blank
        return rows

    def forget_reports(self, rows: Ints) -> None:
        for name in ("rxlev", "rxqual", "reported", "report_in_transit", "notes"):
            self[name][rows] = self._blanks[name]

    def restart_link_counter(self, rows: Ints | int) -> None:
        """As on each new channel (TS 45.008, 5.2)."""
        for name in ("link_counter", "lost_sacch_ber"):
            self[name][rows] = self._blanks[name]

    def report_setup_level(self, rows: Ints) -> None:
        self["rxlev"][rows, 0] = rxlev_of(self._max_dbm + self["gain_db"][rows])

    def recycle(self, rows: Ints) -> None:
        self._free += rows.tolist()

    def calls(self, rows: Ints) -> Calls:
        """What plugins may know of these calls."""
        gain_db, lot, rxlev, rxqual, reported, notes, start_s = (
            self[name].take(rows, axis=0)
            for name in ("gain_db", "lot", "rxlev", "rxqual", "reported", "notes", "start_s")
        )
        level, (power_dbm, scpir_db) = rxlev_of(self._max_dbm + gain_db), reported.T
        return Calls(gain_db, lot, rxlev, rxqual, power_dbm, scpir_db, notes, level, start_s)

    def calls_at_setup(self, rows: Ints, gain_db: Floats) -> Calls:
        """These calls as if they were set up now, over paths of this gain."""
        rxlev, rxqual, reported, notes = (
            np.full((len(rows), *self[name].shape[1:]), self._blanks[name], self[name].dtype)
            for name in ("rxlev", "rxqual", "reported", "notes")
        )
        rxlev[:, 0] = level = rxlev_of(self._max_dbm + gain_db)
        gain_db, lot, start_s = gain_db.astype(float), self["lot"][rows], self["start_s"][rows]
        power_dbm, scpir_db = reported.T
        return Calls(gain_db, lot, rxlev, rxqual, power_dbm, scpir_db, notes, level, start_s)


class Active(NamedTuple):
    """The calls in progress at one instant, in order of their channels; arrays are (calls,)."""

    calls: list[Call]
    row: Ints
    cell: Ints
    channel: Ints
    partner: Ints
    """An index into these arrays, or -1."""

    @classmethod
    def of(cls, calls: dict[Call, None]) -> "Active":
        listed = np.fromiter(calls, object, len(calls))
        numbers = chain.from_iterable(map(attrgetter("channel", "row", "cell"), calls))
        by_call = np.fromiter(numbers, np.int64, 3 * len(calls)).reshape(-1, 3)
        order = by_call[:, 0].argsort(kind="stable")
        channel, row, cell = by_call[order].T.copy()
        first = np.flatnonzero(channel[:-1] == channel[1:])
        partner = np.full(len(order), -1)
        partner[first], partner[first + 1] = first + 1, first
        return cls(listed[order].tolist(), row, cell, channel, partner)
