"""Busy hours, offered traffic and TRX counts by the Erlang formulas. The radio plays no part."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from .. import erlang
from ..erlang_question import Model
from ..errors import InputError, known_name
from ..files.cell_list import CellList
from ..files.sheet import listed
from ..files.traffic_export import TrafficExport
from ..gsm.bands import signalling_slots

BUSY_HOURS = ("peak", "daily-mean", "same-hour")

# Above this blocking, a small error in the carried traffic is a large one in the offered.
_UNRELIABLE_BLOCKING = 0.2


@dataclass(frozen=True)
class Goal:
    blocking: float = 0.02
    growth: float = 0.0
    """0.2 is a fifth more traffic."""
    capable_share: float = 1.0
    busy_hour: str = "peak"
    data_slots: int = 0
    """Per cell, beside the signalling slots."""

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "busy_hour", known_name("kind of busy hour", self.busy_hour, BUSY_HOURS)
        )
        if not (-0.99 <= self.growth <= 20 and 0 <= self.data_slots <= 32):
            raise InputError(
                "the growth must be from -99% to 2000%, and the data slots from 0 to 32"
            )

    def speech_slots(self, trx: int) -> int:
        return max(0, 8 * trx - signalling_slots(trx) - self.data_slots)


def trx_needed(
    offered_erl: float, goal: Goal, calls_per_slot: int, paired_share: float = 0.0
) -> int:
    """The fewest TRX, at least 1, that meet the goal.

    A call that can be paired takes half a channel, so Kaufman-Roberts gives the exact blocking.
    """
    model = Model(half_rate_share=paired_share or None)

    @cache
    def is_enough(trx: int) -> bool:
        channels = calls_per_slot * goal.speech_slots(trx)
        return channels > 0 and model.blocking(offered_erl, channels) <= goal.blocking

    return erlang.fewest(is_enough)


def dimension(
    traffic: TrafficExport, cell_list: CellList | None, goal: Goal
) -> tuple[pd.DataFrame, list[str]]:
    """A row per cell of the traffic file, and what the reader should know."""
    notes: list[str] = []
    listed_trx = (
        {}
        if cell_list is None
        else dict(zip(cell_list.cells["name"].str.casefold(), cell_list.cells["trx"], strict=True))
    )
    rows, differing = [], []
    for name, hours in traffic.hours.groupby("name", sort=False):
        busy = _busy_hour(hours, goal.busy_hour)
        counts = [
            count
            for count in (listed_trx.get(str(name).casefold(), math.nan), busy["trx"])
            if count > 0
        ]
        differing += [name] * (len(set(counts)) > 1)
        rows.append({"name": name, **_cell_plan(busy, round(counts[-1]) if counts else None, goal)})
    if differing:
        notes.append(
            f"The two files give different TRX counts for {listed(differing)}; the traffic file's "
            "are used."
        )
    table = pd.DataFrame(rows)
    whole = [column for column in table if str(column).startswith("trx_")]
    for flag, members in table[table["flag"] != ""].groupby("flag"):
        notes.append(f"{listed(list(members['name']))}: {flag}.")
    return table.astype(dict.fromkeys(whole, "Int64")), notes


def _busy_hour(hours: pd.DataFrame, kind: str) -> dict[Any, Any]:
    known = hours.dropna(subset="carried_erl").sort_values("hour", kind="stable")
    amounts = ["carried_erl", "half_rate_erl", "vamos_erl", "tch"]
    chosen, label = known.nlargest(1, "carried_erl"), ""
    if len(known) and known["hour"].notna().all():
        if kind == "daily-mean":
            chosen = known.loc[known.groupby(known["hour"].dt.date)["carried_erl"].idxmax()]
        elif kind == "same-hour":
            chosen = known[
                known["hour"].dt.hour
                == known.groupby(known["hour"].dt.hour)["carried_erl"].mean().idxmax()
            ]
        moment = chosen["hour"].iloc[0]
        is_dated = len(chosen) == 1 and moment.year > 1900
        label = (
            f"{moment:%Y-%m-%d %H:%M}" if is_dated else f"{chosen['hour'].dt.hour.mode()[0]:02d}:00"
        )
    latest_trx = hours.sort_values("hour")["trx"].dropna().tail(1).max()
    return {
        **chosen[amounts].mean().to_dict(),
        "label": label,
        "trx": latest_trx,
        "trx_then": chosen["trx"].max(),
    }


def _cell_plan(busy: dict[str, Any], trx: int | None, goal: Goal) -> dict[str, Any]:
    carried_erl = busy["carried_erl"]
    slots = busy["tch"]
    if not slots > 0 and trx:
        slots = goal.speech_slots(round(busy["trx_then"]) if busy["trx_then"] >= 1 else trx)
    # Traffic on half rate or in a pair takes half the room, so the cell had more channels.
    shares = [
        min(busy[part] / carried_erl, 1) if carried_erl > 0 and busy[part] > 0 else 0
        for part in ("half_rate_erl", "vamos_erl")
    ]
    channels = slots / math.prod(1 - share / 2 for share in shares)
    offered_erl, blocking, flag = math.nan, math.nan, ""
    if math.isnan(carried_erl):
        flag = "no traffic values"
    elif math.isnan(channels):
        flag = "no TRX count, so the offered traffic is taken to be the carried"
    elif carried_erl >= channels and carried_erl:
        flag = (
            "the channels cannot carry this traffic, so the offered traffic has no solution and the"
            " TRX needed are lower bounds; half rate may be in use"
        )
    else:
        offered_erl = erlang.offered_from_carried(carried_erl, channels)
        blocking = 1 - carried_erl / offered_erl if offered_erl else 0.0
        if blocking > _UNRELIABLE_BLOCKING:
            flag = "nearly saturated, so the offered traffic is uncertain; half rate may be in use"
    design_erl = (carried_erl if math.isnan(offered_erl) else offered_erl) * (1 + goal.growth)
    modes = {
        "": (1, 0.0),
        "_half_rate": (2, 0.0),
        "_vamos": (2, goal.capable_share),
        "_vamos_full_rate": (1, goal.capable_share),
    }
    return {
        "busy_hour": busy["label"],
        "busy_hour_carried_erl": carried_erl,
        "offered_erl": offered_erl,
        "blocking_now": max(blocking, 0.0),
        "design_erl": design_erl,
        "trx_now": trx,
        **{
            f"trx_needed{name}": (
                None if math.isnan(design_erl) else trx_needed(design_erl, goal, *mode)
            )
            for name, mode in modes.items()
        },
        "flag": flag,
    }
