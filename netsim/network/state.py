"""The state of one replication, and the steps that both engines take with it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from . import feedback
from .allocation import Allocator
from .book import Active, Book, rxlev_of
from .channels import Call, PairingPool, PairingRules
from .exchange import Exchange
from .radio import Listener, Radio
from .records import DROPPED, close_calls
from .setup import Setup
from .speech import TRACE_BLOCKS
from .streams import Streams
from .tally import Tally
from .traffic import Offered
from .transceivers import FULL_RATE

RecordSink: TypeAlias = Callable[[NDArray[Any]], object]


class Network:
    """`clock` tells the time; `sink` is handed the records of calls that are over, in batches."""

    def __init__(
        self,
        setup: Setup,
        streams: Streams,
        duration_s: float,
        clock: Callable[[], float],
        sink: RecordSink,
        listener: Listener | None,
    ) -> None:
        self.setup, self.streams = setup, streams
        self._clock, self._sink, self._listener = clock, sink, listener
        self.book, self.tally = Book(setup), Tally(setup, duration_s)
        self._allocator = Allocator(setup, self.book)
        self._rules = PairingRules(
            self._allocator.pair_count, setup.may_share.tolist(), self._repaired
        )
        self.exchange = Exchange(setup, self._rules)
        self._radio = (
            Radio(setup, self.book, self._allocator, self.tally, streams) if setup.tables else None
        )
        self.finished: list[tuple[Call, int, float]] = []
        """(call, outcome, time) of the calls that are over and not yet counted."""
        self.events: dict[str, list[tuple[float, int]]] = defaultdict(list)
        """(time, cell) by counter, likewise."""
        self._serial = 0

    def enter(self, offered: Offered, streams: Streams) -> list[Call]:
        """Open the book for calls that are about to arrive."""
        self.flush()
        setup, book, count = self.setup, self.book, len(offered.cell)
        rows = book.new_rows(count)
        book["serial"][rows] = self._serial + np.arange(count)
        self._serial += count
        book["start_s"][rows] = offered.start_s
        book["kind"][rows] = offered.kind
        book["lot"][rows] = offered.lot
        book["capable"][rows] = offered.capable & setup.may_share[offered.kind].any(axis=1)
        self.tally.add(offered.start_s, offered.cell, calls=1)
        may_pair = np.zeros(count, dtype=bool)
        if self._radio or setup.has_vamos.any() or setup.scenario.mobility.moving:
            self._place(rows, offered, streams)
        if count and setup.has_vamos.any():
            may_pair = self._allocator.may_pair(rows)
        book["may_pair"][rows] = may_pair
        columns = (rows, offered.cell, offered.holding_s, offered.seat, offered.kind, may_pair)
        priorities = self.priorities(rows, book["gain_db"][rows])
        return list(map(Call, *(column.tolist() for column in columns), priorities))

    def priorities(self, rows: Ints, gain_db: Floats) -> list[float]:
        """The strategy's, for these calls over paths of this gain."""
        if not (len(rows) and self.setup.has_vamos.any()):
            return [0.0] * len(rows)
        return list(self._allocator.priority(rows, gain_db).tolist())

    def report_setup_level(self, rows: Ints) -> None:
        level_dbm = self.setup.scenario.power.max_dbm + self.book["gain_db"][rows]
        self.book["rxlev"][rows, 0] = rxlev_of(level_dbm)

    def rematch(self, cells: Iterable[int]) -> None:
        """Run the matcher where its answer may have changed."""
        drifting = self.setup.needs_reports or self.setup.scenario.mobility.moving
        pools = [
            pool for cell in cells for by_rate in self.exchange.pools[cell] for pool in by_rate
        ]
        self._allocator.rematch(
            [
                p
                for p in pools
                if isinstance(p, PairingPool) and len(p.pairs) > 1 and (p.changed or drifting)
            ]
        )

    def evaluate(self, period: int) -> list[int]:
        """One period of the radio, and what follows from it. Returns the cells of dropped calls."""
        assert self._radio
        setup, book, active = self.setup, self.book, Active.of(self.exchange.active)
        if not active.calls:
            return []
        reports = np.empty((len(active.row), 4))
        for heard in self._radio.evaluate(active, period, self.streams):
            if setup.needs_reports:
                reports[heard.links.call] = feedback.measure(
                    setup, book, heard, self.streams.signalling
                )
            if self._listener and period >= 0:
                self._listener(book, heard)
        if not setup.needs_reports:
            return []
        feedback.deliver_reports(book, active)
        book["report_in_transit"][active.row] = reports
        self._allocator.take_notes(active)
        self._review_pairing(active)
        timed_out = (book["link_counter"][active.row] == 0) & (
            setup.scenario.mobility.radio_link_timeout > 0
        )
        for index in np.flatnonzero(timed_out):
            self.exchange.release(active.calls[index])
            self.finished.append((active.calls[index], DROPPED, self._clock()))
        return active.cell[timed_out].tolist()

    def census(self) -> None:
        """Count the calls in progress, for the carried traffic and the share that is paired."""
        exchange, cells = self.exchange, np.arange(len(self.setup.group))
        paired = (
            [2 * exchange.pairs_in(cell) for cell in range(len(cells))]
            if self.setup.has_vamos.any()
            else 0
        )
        self.tally.add(
            self._clock(), cells, censuses=1, calls_counted=exchange.calls_in, paired_counted=paired
        )
        if self.setup.scenario.traffic.half_rate_codec:
            halves = [call.cell for call in exchange.active if call.channel % 3 != FULL_RATE]
            self.tally.add(self._clock(), np.array(halves, dtype=int), half_rate_counted=1)

    def flush(self) -> None:
        if self.finished:
            self._sink(close_calls(self.setup, self.book, self.tally, self.finished))
            self.finished.clear()
        for counter, events in self.events.items():
            if events:
                times_s, cells = np.array(events).T
                self.tally.add(times_s, cells.astype(int), **{counter: 1})
                events.clear()

    def empty_cells(self) -> None:
        self.exchange = Exchange(self.setup, self._rules)

    def _place(self, rows: Ints, offered: Offered, streams: Streams) -> None:
        book, propagation = self.book, self.setup.plant.propagation
        place_seeds, shadow_seeds, fading_seeds = (
            stream.bit_generator.random_raw(len(rows))
            for stream in (streams.positions, streams.shadowing, streams.fading)
        )
        if self.setup.scenario.radio.shared_shadowing:
            shadow_seeds[:] = self.streams.map_seed
        places, seeds, misplaced = propagation.place(offered.cell, place_seeds, shadow_seeds)
        book["place_m"][rows], book["shadow_seed"][rows] = places, seeds
        book["gain_db"][rows] = propagation.gains_db(places, seeds, offered.cell[:, None])[:, 0]
        book["fading_seed"][rows] = fading_seeds | np.uint64(1)
        book["speech_offset"][rows] = TRACE_BLOCKS * streams.speech.random(len(rows))
        bearing = 2 * np.pi * (place_seeds / 2.0**64)
        book["heading"][rows] = np.c_[np.cos(bearing), np.sin(bearing)]
        self.report_setup_level(rows)
        self.tally.add(offered.start_s.clip(0), offered.cell, placed=1, misplaced=misplaced)

    def _review_pairing(self, active: Active) -> None:
        may_pair = self._allocator.may_pair(active.row)
        changed = may_pair != self.book["may_pair"][active.row]
        self.book["may_pair"][active.row] = may_pair
        indices = np.flatnonzero(changed | (~may_pair & (active.partner >= 0)))
        for index, allowed in zip(indices.tolist(), may_pair[indices].tolist(), strict=True):
            call = active.calls[index]
            if isinstance(call.pool, PairingPool):
                call.pool.allow(call, allowed)
            else:
                call.may_pair = allowed

    def _repaired(self, call: Call) -> None:
        now_s = self._clock()
        if now_s >= 0:
            call.repairings += 1
            self.events["repairings"].append((now_s, call.cell))
