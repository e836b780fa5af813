"""What the formulas say about a scenario, where one of them holds."""

from functools import cache
from typing import Any

import numpy as np

from .. import erlang
from ..arrays import Bools, Floats, Ints
from ..network.setup import NO_VAMOS, Setup
from ..network.traffic import load_at, load_changes

_FILL_ALL_CHANNELS = (NO_VAMOS, "pure", "poob")


def call_capacity(setup: Setup) -> Ints:
    """The most calls that each cell can hold."""
    return setup.most_calls().astype(int)


def formula(setup: Setup, cells: Bools | None = None) -> dict[str, Any] | None:
    """The formula's `name`, the `metric` that it gives, and its `value` over these cells."""
    found = formula_by_cell(setup)
    if found is None:
        return None
    weights = load_at(setup, 0.0) * (1 if cells is None else cells)
    if found[1] == "blocking":
        # Blocking is a share of attempts, and a cell that refuses more is tried more.
        weights = weights / (1 - setup.scenario.traffic.retry_share * found[2])
    if not weights.any():
        return None
    return {
        "name": found[0],
        "metric": found[1],
        "value": float(np.average(found[2], weights=weights)),
    }


def formula_by_cell(setup: Setup) -> tuple[str, str, Floats] | None:
    scenario, traffic = setup.scenario, setup.scenario.traffic
    all_pair = scenario.handsets.capable_share == 1 and setup.may_share.all()
    if (
        setup.plugins["strategy"].name not in _FILL_ALL_CHANNELS
        or (setup.has_vamos.any() and not all_pair)
        or load_changes(setup)
        or traffic.half_rate_codec
        or scenario.mobility.moving
        or scenario.mobility.radio_link_timeout
    ):
        return None
    load_erl, channels = load_at(setup, 0.0), call_capacity(setup)
    function: Any
    if scenario.simulation.mode == "snapshot":
        name, metric, function = "the snapshot formula", "blocking", erlang.snapshot_blocking
    elif traffic.queue_timeout_s:
        # Erlang C needs a queue that next to nobody gives up on.
        drain = (channels - load_erl).min() * traffic.queue_timeout_s / traffic.mean_holding_s
        if drain < 10 or traffic.holding != "exponential" or traffic.min_holding_s:
            return None
        name, metric, function = "Erlang C", "waited_share", erlang.erlang_c
    elif traffic.retry_share:
        name, metric = "Erlang B with slow retries", "blocking"
        function = lambda erl, count: erlang.erlang_b(erl, count, traffic.retry_share)  # noqa: E731
    else:
        name, metric, function = "Erlang B", "blocking", erlang.erlang_b
    return name, metric, np.array(list(map(cache(function), load_erl.tolist(), channels.tolist())))
