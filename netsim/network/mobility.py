"""Movement, and handover on averaged levels with a margin."""

import math

import numpy as np

from ..gsm.constants import PERIOD_S
from ..scenario import Scenario
from .book import Active
from .state import Network

# Shadowing hardly changes within this distance, so places are updated no more often.
_STEP_M = 5.0


def periods_per_step(scenario: Scenario) -> int:
    return max(1, int(_STEP_M * 3.6 / max(scenario.radio.speed_kmh, 0.01) / PERIOD_S))


def move(network: Network, time_s: float) -> list[int]:
    """Take one step with every call. Returns the cells that calls have left.

    A call whose target is full stays and tries again; that counts as one blocked handover.
    """
    book, scenario, plant = network.book, network.setup.scenario, network.setup.plant
    active, step_s = Active.of(network.exchange.active), periods_per_step(scenario) * PERIOD_S
    rows = active.row
    places = book["place_m"][rows] + scenario.radio.speed_kmh / 3.6 * step_s * book["heading"][rows]
    inside = np.ones(len(rows), dtype=bool)
    if not plant.cells.wrap_m:
        inside = plant.propagation.is_served(active.cell, places)
    book["place_m"][rows[inside]] = places[inside]
    book["heading"][rows[~inside]] *= -1

    cells = np.c_[active.cell, plant.propagation.neighbours[active.cell]]
    gains_db = plant.propagation.gains_db(book["place_m"][rows], book["shadow_seed"][rows], cells)
    memory = (
        math.exp(-step_s / max(scenario.mobility.averaging_s, 1e-9)) * book["levels_known"][rows]
    )
    levels_db = gains_db + memory[:, None].astype(np.float32) * (book["levels_db"][rows] - gains_db)
    book["levels_db"][rows], book["levels_known"][rows] = levels_db, True
    book["gain_db"][rows], book["linked"][rows] = gains_db[:, 0], False
    for call, priority in zip(active.calls, network.priorities(rows, gains_db[:, 0]), strict=True):
        call.priority = priority

    best = levels_db.argmax(axis=1)
    wants = levels_db.max(axis=1) > levels_db[:, 0] + scenario.mobility.handover_margin_db
    tried = np.flatnonzero(wants)
    targets = cells[tried, best[tried]]
    priorities = network.priorities(rows[tried], gains_db[tried, best[tried]])
    done = np.array(
        [
            network.exchange.hand_over(active.calls[i], cell, priority)
            for i, cell, priority in zip(tried.tolist(), targets.tolist(), priorities, strict=True)
        ],
        dtype=bool,
    )
    first_try = ~book["wants_handover"][rows[tried]]
    network.tally.add(
        time_s,
        targets,
        handovers=done,
        handover_requests=first_try,
        handovers_blocked=first_try & ~done,
    )
    moved = tried[done]
    book["wants_handover"][rows] = wants
    book["wants_handover"][rows[moved]] = book["levels_known"][rows[moved]] = False
    book["gain_db"][rows[moved]] = gains_db[moved, best[moved]]
    book["handovers"][rows[moved]] += time_s >= 0
    # What was measured and learnt in the old cell says nothing about the new one.
    book.forget_reports(rows[moved])
    network.report_setup_level(rows[moved])
    return active.cell[moved].tolist()
