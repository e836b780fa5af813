"""Movement, and handover on averaged levels with a margin."""

import math
from collections.abc import Callable

import numpy as np

from ...deployment.building import Deployment
from ...gsm.constants import PERIOD_S
from ...numerics.arrays import Floats, Ints
from ...scenario import Scenario
from ..tally import Tally
from .admission import Admission
from .channels import Call
from .table import Active, CallTable

# Shadowing hardly changes within this distance, so places are updated no more often.
_STEP_M = 5.0


def periods_per_step(scenario: Scenario) -> int:
    return max(1, int(_STEP_M * 3.6 / max(scenario.radio.speed_kmh, 0.01) / PERIOD_S))


def move(
    scenario: Scenario,
    deployment: Deployment,
    call_table: CallTable,
    admission: Admission,
    priorities_of: Callable[[Ints, Floats], list[float]],
    tally: Tally,
    time_s: float,
) -> list[tuple[Call, int]]:
    """Take one step with every call. Returns those that were handed over, with their old cells.

    A call whose target is full stays and tries again; that counts as one blocked handover.
    """
    active, step_s = Active.of(admission.active), periods_per_step(scenario) * PERIOD_S
    rows = active.row
    places = (
        call_table["place_m"][rows]
        + scenario.radio.speed_kmh / 3.6 * step_s * call_table["heading"][rows]
    )
    inside = np.ones(len(rows), dtype=bool)
    if not deployment.cells.wrap_m:
        inside = deployment.propagation.is_served(active.cell, places)
    call_table["place_m"][rows[inside]] = places[inside]
    call_table["heading"][rows[~inside]] *= -1

    cells = np.c_[active.cell, deployment.propagation.neighbours[active.cell]]
    gains_db = deployment.propagation.gains_db(
        call_table["place_m"][rows], call_table["shadow_seed"][rows], cells
    )
    memory = (
        math.exp(-step_s / max(scenario.mobility.averaging_s, 1e-9))
        * call_table["levels_known"][rows]
    )
    levels_db = gains_db + memory[:, None].astype(np.float32) * (
        call_table["levels_db"][rows] - gains_db
    )
    call_table["levels_db"][rows], call_table["levels_known"][rows] = levels_db, True
    call_table["gain_db"][rows], call_table["linked"][rows] = gains_db[:, 0], False
    for call, priority in zip(active.calls, priorities_of(rows, gains_db[:, 0]), strict=True):
        call.priority = priority

    best = levels_db.argmax(axis=1)
    wants = levels_db.max(axis=1) > levels_db[:, 0] + scenario.mobility.handover_margin_db
    tried = np.flatnonzero(wants)
    targets = cells[tried, best[tried]]
    priorities = priorities_of(rows[tried], gains_db[tried, best[tried]])
    done = np.array(
        [
            admission.hand_over(active.calls[i], cell, priority)
            for i, cell, priority in zip(tried.tolist(), targets.tolist(), priorities, strict=True)
        ],
        dtype=bool,
    )
    first_try = ~call_table["wants_handover"][rows[tried]]
    tally.add(
        time_s,
        targets,
        handovers=done,
        handover_requests=first_try,
        handovers_blocked=first_try & ~done,
    )
    moved = tried[done]
    call_table["wants_handover"][rows] = wants
    call_table["wants_handover"][rows[moved]] = call_table["levels_known"][rows[moved]] = False
    call_table["gain_db"][rows[moved]] = gains_db[moved, best[moved]]
    call_table["handovers"][rows[moved]] += time_s >= 0
    # What was measured and learnt in the old cell says nothing about the new one.
    call_table.forget_reports(rows[moved])
    call_table.report_setup_level(rows[moved])
    return [(active.calls[index], int(active.cell[index])) for index in moved]
