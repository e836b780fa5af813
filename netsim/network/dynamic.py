"""The network over time. SimPy's clock reads 0 at the end of the warm-up.

Arrivals and departures are events with a callback, which run several times faster than a process
per call.
"""

import math
from collections import defaultdict
from collections.abc import Generator, Iterator
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np
import simpy
from simpy.events import NORMAL, Event, Timeout

from ..gsm.constants import PERIOD_S
from ..runtime.progress import Report
from ..runtime.storage import Arrays
from .calls import arrivals, mobility
from .calls.channels import Call
from .calls.records import ACTIVE, BLOCKED, ENDED
from .configuration import Configuration
from .radio.period import Listener
from .replication import RecordSink, Replication
from .streams import Streams, is_sampled
from .tally import TIME_BINS
from .warmup import leads_s, plan_warmup

_Process: TypeAlias = Generator[Event, Any, None]

# Cells take turns to be matched, in groups that are worth a question to the power control.
_CELLS_PER_TURN = 16


def run_over_time(
    config: Configuration, number: int, sink: RecordSink, report: Report, listener: Listener | None
) -> Arrays:
    return _Engine(config, number, sink, listener).run(report)


class _Engine:
    def __init__(
        self, config: Configuration, number: int, sink: RecordSink, listener: Listener | None
    ) -> None:
        self._scenario = scenario = config.scenario
        self._streams = Streams(scenario.simulation.seed, number)
        self._env = simpy.Environment(-plan_warmup(config).length_s)
        self._end_s = scenario.simulation.duration_s
        self._replication = Replication(
            config, self._streams, self._end_s, lambda: self._env.now, sink, listener
        )
        self._ended = self._replication.finished[ENDED]
        self._admit, self._release = self._replication.admit, self._replication.admission.release
        self._schedule, self._count = self._env.schedule, self._replication.count_event
        self._on_arrival: list[Any] = [self._arrive]
        self._on_departure: list[Any] = [self._depart]
        self._queues: dict[int, dict[Call, float]] = defaultdict(dict)
        self._retrying: dict[Call, None] = {}
        self._timeout_s = scenario.traffic.queue_timeout_s
        self._retry_share = scenario.traffic.retry_share
        # What slow traffic adds to the usual warm-up has streams of its own, so that networks
        # with different warm-ups still meet the same calls from the usual one on.
        self._stages = [(self._streams, -scenario.warmup_s, self._end_s)]
        if self._env.now < -scenario.warmup_s:
            early = Streams(scenario.simulation.seed, number, 1)
            self._stages.insert(0, (early, self._env.now, -scenario.warmup_s))
        self._waits: list[tuple[float, int, float]] = []
        """(end, cell, seconds in the measured time) of the waits that are not yet counted."""
        self._offered_erl = 0.0
        self._arrivals = chain.from_iterable(self._batches())

    def run(self, report: Report) -> Arrays:
        replication, env = self._replication, self._env
        self._fill_cells(*self._stages[0][:2])
        replication.forget_repairings()
        for streams, start_s, _ in self._stages[1:]:
            # Drawn and left out, which keeps these streams in step with a shorter warm-up.
            left_out = replication.enter(self._population(streams, start_s), streams)
            replication.finish(left_out, BLOCKED, -math.inf)
        for gap_s, call in islice(self._arrivals, 1):
            call.callbacks = self._on_arrival
            env.schedule(call, NORMAL, gap_s)
        env.process(self._take_censuses(report))
        if replication.strategy.watches_time:
            env.process(self._remind_strategy())
        if replication.config.has_radio or self._scenario.mobility.moving:
            env.process(self._tick())
        env.run(until=self._end_s)
        queued = [call for queue in self._queues.values() for call in queue]
        for call in queued:
            self._end_wait(call)
        unfinished = chain(replication.call_table.active().calls, self._retrying, queued)
        replication.finish(unfinished, ACTIVE, self._end_s)
        self._count_waits()
        return replication.close(self._offered_erl)

    def _fill_cells(self, streams: Streams, start_s: float) -> None:
        """A loss system holds a Poisson number of calls, given that they fit. A cell whose number
        does not fit draws again; left full, it would block too much while its long calls last."""
        admitted: dict[int, list[Call]] = defaultdict(list)
        overfull: dict[int, None] = {}
        for call in self._enter(self._population(streams, start_s), streams):
            if self._admit(call):
                admitted[call.cell].append(call)
                self._hold(call)
            else:
                overfull[call.cell] = None
                self._replication.finish([call], BLOCKED, -math.inf)
        if self._timeout_s or self._retry_share:
            return
        load_erl = self._replication.config.demand.load_at(start_s - 1e-6)
        for cell, chance in zip(overfull, streams.retries.random(len(overfull)), strict=True):
            calls = admitted[cell]
            for call in calls[arrivals.fitting_count(load_erl[cell], len(calls), chance) :]:
                self._release(call)
                self._replication.finish([call], BLOCKED, -math.inf)

    def _population(self, streams: Streams, start_s: float) -> arrivals.Offered:
        # A microsecond early, so that they count as the warm-up's even if there is none.
        return arrivals.population(self._replication.config.demand, streams, start_s - 1e-6)

    def _enter(self, offered: arrivals.Offered, streams: Streams) -> list[Call]:
        self._offered_erl += offered.mean_erl(self._end_s)
        return self._replication.enter(offered, streams)

    def _batches(self) -> Iterator[Iterator[tuple[float, Call]]]:
        """Each call with the time from the one before it."""
        last_s = self._env.now
        for streams, start_s, end_s in self._stages:
            for offered in arrivals.arrivals(
                self._replication.config.demand, streams, start_s, end_s
            ):
                gaps_s, last_s = np.diff(offered.start_s, prepend=last_s), offered.start_s[-1]
                self._count_waits()
                yield zip(gaps_s.tolist(), self._enter(offered, streams), strict=True)

    def _arrive(self, call: Call) -> None:
        """Takes one call and sets the time for the next. For speed it spells out `_hold`."""
        schedule = self._schedule
        if self._admit(call):
            call.callbacks = self._on_departure
            schedule(call, NORMAL, call.holding_s)
        else:
            self._turn_away(call)
        for gap_s, coming in self._arrivals:
            coming.callbacks = self._on_arrival
            schedule(coming, NORMAL, gap_s)
            break

    def _hold(self, call: Call) -> None:
        call.callbacks = self._on_departure
        self._schedule(call, NORMAL, call.holding_s)

    def _turn_away(self, call: Call) -> None:
        if self._timeout_s:
            self._queues[call.cell][call] = self._env.now
            self._count("waited", call)
            Timeout(self._env, self._timeout_s, call).callbacks.append(self._give_up)
        else:
            self._refuse(call)

    def _refuse(self, call: Call) -> None:
        self._count("refusals", call)
        if self._retry_share and self._streams.retries.random() < self._retry_share:
            self._retrying[call] = None
            delay_s = self._streams.retries.exponential(self._scenario.traffic.retry_delay_s)
            Timeout(self._env, delay_s, call).callbacks.append(self._retry)
        else:
            self._replication.finish([call], BLOCKED, self._env.now)

    def _retry(self, event: Any) -> None:
        del self._retrying[event.value]
        self._count("retries", event.value)
        (self._hold if self._admit(event.value) else self._turn_away)(event.value)

    def _give_up(self, event: Any) -> None:
        if event.value in self._queues[event.value.cell]:
            self._leave_queue(event.value)
            self._refuse(event.value)

    def _leave_queue(self, call: Call) -> None:
        self._count("left_queue", call)
        self._end_wait(call)

    def _end_wait(self, call: Call) -> None:
        """All waiting within the measured time counts, whoever waits. Over the calls that arrive
        in it, that is the mean wait by Little's law, however long waits are beside that time."""
        since_s, now_s = self._queues[call.cell].pop(call), self._env.now
        self._replication.call_table["wait_s"][call.row] += now_s - since_s
        if now_s > 0:
            self._waits.append((now_s, call.cell, now_s - max(since_s, 0)))

    def _count_waits(self) -> None:
        if self._waits:
            ends_s, cells, waits_s = np.array(self._waits).T
            self._replication.tally.add(ends_s, cells.astype(int), wait_s=waits_s)
            self._waits.clear()

    def _depart(self, call: Call) -> None:
        # A dropped call has left already.
        if call.pool:
            self._release(call)
            self._ended += call.row, self._env.now
            if self._timeout_s:
                self._serve_queue(call.cell)

    def _serve_queue(self, cell: int) -> None:
        queue = self._queues[cell]
        while queue and self._admit(call := next(iter(queue))):
            self._leave_queue(call)
            self._hold(call)

    def _take_censuses(self, report: Report) -> _Process:
        lifetimes = self._end_s / self._scenario.traffic.mean_holding_s
        count = TIME_BINS * int(np.clip(lifetimes / 8, 1, 20))
        for index in range(count):
            yield self._env.timeout((index + 0.5) / count * self._end_s - self._env.now)
            self._replication.census()
            if self._timeout_s or self._retry_share:
                self._count_backlog(is_late=2 * index >= count)
            report((index + 1) / count)

    def _count_backlog(self, is_late: bool) -> None:
        callers = chain(self._retrying, *self._queues.values())
        cells = np.array([call.cell for call in callers], dtype=int)
        self._replication.tally.add(
            self._env.now, cells, backlog_counted=1, backlog_counted_late=is_late
        )

    def _remind_strategy(self) -> _Process:
        """Every 480 ms, all through the warm-up too: its answers may change with time alone."""
        first = math.floor(self._env.now / PERIOD_S) + 1
        for period in range(first, math.ceil(self._end_s / PERIOD_S - 1e-9)):
            yield self._env.timeout(max(0.0, period * PERIOD_S - self._env.now))
            self._replication.strategy.ask_again(self._replication.admission)
            for cell in list(self._queues):
                self._serve_queue(cell)

    def _tick(self) -> _Process:
        """Every 480 ms: movement, a share of the cells' matchers, and perhaps the radio."""
        scenario, replication, config = self._scenario, self._replication, self._replication.config
        moving, share = scenario.mobility.moving, scenario.simulation.radio_share
        per_match = math.ceil(scenario.pairing.period_s / PERIOD_S) if share else 0
        per_step = mobility.periods_per_step(scenario)
        radio_lead, move_lead = (math.ceil(each_s / PERIOD_S) for each_s in leads_s(config))
        match_lead = max(per_match, radio_lead)
        lead = min(max(match_lead, move_lead), int(-self._env.now / PERIOD_S))
        phase, cells = self._streams.sampling.random(), range(len(config.deployment.cells))
        count = min(per_match, math.ceil(len(cells) / _CELLS_PER_TURN))
        turns = {turn * per_match // count: cells[turn::count] for turn in range(count)}
        for period in range(-lead, math.ceil(self._end_s / PERIOD_S - 1e-9)):
            yield self._env.timeout(max(0.0, period * PERIOD_S - self._env.now))
            freed = replication.move(period * PERIOD_S) if moving and period % per_step == 0 else []
            if per_match and period >= -match_lead:
                # With too short a warm-up for all turns, the cells start together.
                at_once = period == -lead and lead < per_match
                replication.rematch(cells if at_once else turns.get(period % per_match, ()))
                if period == -lead == 0:
                    replication.forget_repairings()
            if period >= -radio_lead and is_sampled(period, share, phase):
                freed += replication.evaluate(period)
                # A report may let a call be paired, and so make room.
                freed += list(self._queues) if config.needs_reports else []
            freed += replication.drop_failed()
            for cell in freed if self._timeout_s else ():
                self._serve_queue(cell)
