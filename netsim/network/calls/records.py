"""The record of a call that is over, and its part in the tally."""

from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...deployment.transceivers import FULL_RATE
from ...numerics.arrays import to_db
from ...scenario.model import Limits
from ..tally import Tally
from .channels import Call
from .handover_cost import HandoverCost
from .table import SUMS, CallTable

OUTCOMES = ("blocked", "ended", "dropped", "active")
BLOCKED, ENDED, DROPPED, ACTIVE = range(4)

RECORD = np.dtype(
    [
        ("serial", "<i8"),
        ("cell", "<i4"),
        *((name, "<f8") for name in ("start_s", "end_s")),
        *((name, "i1") for name in ("outcome", "kind", "codec", "satisfied")),
        *((name, "<f4") for name in ("x_m", "y_m", "gain_db", "fer", "ci_db", "tx_power_dbm")),
        *((name, "<f4") for name in ("aqpsk_share", "wait_s")),
        *((name, "<i4") for name in ("frames", "repairings", "handovers", "refusals")),
        ("channel_changes", "<i4"),
    ]
)
"""`codec` and `satisfied` are -1 where no speech was evaluated."""


def close_calls(
    limits: Limits,
    cost: HandoverCost,
    call_table: CallTable,
    tally: Tally,
    finished: list[tuple[Call, int, float]],
) -> NDArray[Any]:
    """Count (call, outcome, time) triples and free their rows. Returns the records of those that
    lasted into the measured time."""
    calls, outcomes, ends_s = (list(map(itemgetter(part), finished)) for part in range(3))
    rows = np.array([call.row for call in calls])
    records = np.zeros(len(rows), RECORD)
    records["outcome"], records["end_s"] = outcomes, ends_s
    records["cell"] = [call.cell for call in calls]
    records["repairings"] = [call.repairings for call in calls]
    records["channel_changes"] = [call.channel_changes for call in calls]
    records["refusals"] = [call.refusals for call in calls]
    for name in ("serial", "start_s", "kind", "codec", "gain_db", "wait_s", "handovers"):
        records[name] = call_table[name][rows]
    records["x_m"], records["y_m"] = call_table["place_m"][rows].T
    sums = dict(zip(SUMS, call_table["sums"][rows].T, strict=True))
    call_table.recycle(rows)
    stolen = cost.lost_frames * (records["channel_changes"] + records["handovers"])
    sums["errors"] = sums["errors"] + stolen

    with np.errstate(invalid="ignore", divide="ignore"):
        records["frames"] = sums["frames"]
        records["fer"] = np.minimum(sums["errors"], sums["frames"]) / sums["frames"]
        records["ci_db"] = to_db(sums["wanted"] / sums["disturbance"])
        records["tx_power_dbm"] = to_db(sums["tx_mw"] / sums["bursts"])
        records["aqpsk_share"] = sums["paired_bursts"] / sums["bursts"]
    outcome, judged = records["outcome"], np.flatnonzero(sums["frames"])
    records["satisfied"] = -1
    if len(judged):
        full_rate = np.array([calls[index].channel for index in judged]) % 3 == FULL_RATE
        heard, dropped = records[judged], outcome[judged] == DROPPED
        satisfied = ~dropped & (
            heard["fer"] <= np.where(full_rate, limits.full_rate_fer, limits.half_rate_fer)
        )
        records["satisfied"][judged] = satisfied
        tally.add_by_handset(records["kind"], frames=sums["frames"], errors=sums["errors"])
        tally.add_distributions(heard["fer"], heard["ci_db"])
        if cost.often_drops:
            is_over = outcome[judged] != ACTIVE
            heard, satisfied = heard[is_over], satisfied[is_over]
        tally.add(heard["end_s"], heard["cell"], judged=1, satisfied=satisfied)
        tally.add_by_handset(heard["kind"], judged=1, satisfied=satisfied)
    by_outcome = {name: outcome == index for index, name in enumerate(OUTCOMES)}
    tally.add(records["start_s"], records["cell"], **by_outcome)
    if (dropped := outcome == DROPPED).any():
        tally.add(records["end_s"], records["cell"], drops=dropped)
    return records[records["end_s"] >= 0]
