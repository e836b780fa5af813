"""The paper's independent drops of users (section VI-B), through the same allocation and radio."""

import math

from ..gsm.constants import PERIOD_S
from ..parallel import Report
from ..scenario.model import Simulation
from ..storage import Arrays
from . import traffic
from .radio import Listener
from .records import BLOCKED, ENDED
from .setup import Setup
from .state import Network, RecordSink
from .streams import Streams, is_sampled


def run_drops(
    setup: Setup, replication: int, sink: RecordSink, report: Report, listener: Listener | None
) -> Arrays:
    """The drops follow each other on one time axis, so that they are counted like calls."""
    simulation = setup.scenario.simulation
    drops = _drops_in(simulation, replication)
    periods = math.ceil(simulation.drop_duration_s / PERIOD_S - 1e-9)
    start_s, drop_s = 0.0, periods * PERIOD_S
    streams = Streams(simulation.seed, replication)
    network = Network(setup, streams, drops * drop_s, lambda: start_s, sink, listener)
    phase = streams.sampling.random()
    for drop in range(drops):
        start_s = drop * drop_s
        network.streams = Streams(simulation.seed, replication, drop)
        offered = traffic.population(setup, network.streams, start_s)
        for call in network.enter(offered, network.streams):
            if not network.exchange.admit(call):
                call.refusals = 1
                network.events["refusals"].append((start_s, call.cell))
                network.finished.append((call, BLOCKED, start_s))
        network.census()
        if is_sampled(drop, simulation.radio_share, phase):
            network.rematch(range(len(setup.group)))
            for period in range(drop * periods, (drop + 1) * periods):
                network.evaluate(period)
        for call in network.exchange.active:
            call.repairings = 0
            network.finished.append((call, ENDED, start_s))
        network.events["repairings"].clear()
        network.empty_cells()
        report((drop + 1) / drops)
    network.flush()
    return network.tally.arrays()


def _drops_in(simulation: Simulation, replication: int) -> int:
    each, extra = divmod(simulation.drops, simulation.replication_count)
    return each + (replication % simulation.replication_count < extra)
