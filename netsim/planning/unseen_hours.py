"""Whether an hourly export has measured the hours in which its cells are likely to be busiest."""

import pandas as pd

from ..errors import listed
from ..files.traffic_export import TrafficExport

_DAYTIME = range(8, 22)
# An hour of the clock is busy if it carries this share of what the busiest does.
_BUSY = 0.85


def unseen_hours(traffic: TrafficExport, notes: list[str]) -> "pd.Series[str]":
    """By cell, a doubt or nothing. Hours that the whole file lacks go into `notes`."""
    doubts = pd.Series("", traffic.cells.index)
    rows = traffic.hours.dropna(subset=["carried_erl", "hour"])
    if not traffic.has_hours or rows.empty:
        return doubts
    rows = rows.assign(clock=rows["hour"].dt.hour, day=rows["hour"].dt.floor("D"))
    clocks, has_one_a_day = set(rows["clock"]), not rows.duplicated(["cell", "day"]).any()
    if has_one_a_day and (len(clocks) > 1 or traffic.says_busy_hour):
        return doubts
    if not clocks & set(_DAYTIME):
        return doubts + "the file has no hour from 08:00 to 22:00, so this may be no busy hour"
    if lacking := [f"{clock:02}:00" for clock in _DAYTIME if clock not in clocks]:
        notes.append(
            f"{traffic.path.name} lacks the hours from {listed(lacking, 14)}. A cell that is "
            "busiest then needs more than is planned."
        )
    by_clock = rows.groupby(["cell", "clock"])["carried_erl"]
    means, days = (
        each.unstack().reindex(columns=range(24)) for each in (by_clock.mean(), by_clock.count())
    )
    is_lacking = days.fillna(0) <= 0.5 * days.max()
    is_lacking[_between(clocks)] = True
    # A cell's own busy hours are guessed from the hours beside them, and from the other cells.
    profiles = means.div(means.max(axis=1), axis=0)
    beside = profiles.ffill(axis=1).clip(lower=profiles.bfill(axis=1))
    is_likely = (beside >= _BUSY) | (profiles.mean() >= _BUSY * profiles.mean().max())
    unseen = is_lacking & is_likely
    first = unseen.idxmax(axis=1)[unseen.any(axis=1)]
    doubts[first.index] = first.map(
        "on half of the days or more it lacks {:02}:00, which may be its busy hour".format
    )
    return doubts


def _between(clocks: set[int]) -> list[int]:
    """The hours that the whole file lacks, between some that it has."""
    return [
        clock
        for clock in range(min(clocks), max(clocks))
        if clock not in clocks and clock in _DAYTIME
    ]
