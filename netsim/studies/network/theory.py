"""What the formulas say about a scenario, where one of them holds."""

import math
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import exprel

from ... import erlang
from ...erlang.formulas import root
from ...erlang.models import Model
from ...network.configuration import NO_VAMOS, Configuration
from ...numerics.arrays import Bools, Floats, Ints
from ...scenario import Scenario

_FILL_ALL_CHANNELS = (NO_VAMOS, "pure", "poob")


def call_capacity(config: Configuration) -> Ints:
    """The most calls that each cell can hold."""
    return config.most_calls().astype(int)


def formula(config: Configuration, cells: Bools | None = None) -> dict[str, Any] | None:
    """The formula's `name`, the `metric` that it gives, and its `value` over these cells."""
    found = formula_by_cell(config)
    if found is None:
        return None
    weights = config.demand.load_at(0.0) * (1 if cells is None else cells)
    if found[1] == "blocking":
        # Blocking is a share of attempts, and a cell that refuses more is tried more.
        weights = weights / (1 - config.scenario.traffic.retry_share * found[2])
    if not weights.any():
        return None
    return {
        "name": found[0],
        "metric": found[1],
        "value": float(np.average(found[2], weights=weights)),
    }


def formula_by_cell(config: Configuration) -> tuple[str, str, Floats] | None:
    scenario, traffic = config.scenario, config.scenario.traffic
    all_pair = scenario.handsets.capable_share == 1 and config.handsets.may_share.all()
    if (
        config.plugins["strategy"].name not in _FILL_ALL_CHANNELS
        or (config.has_vamos.any() and not all_pair)
        or config.demand.load_changes()
        or traffic.half_rate_codec
        or scenario.mobility.moving
        or scenario.mobility.radio_link_timeout
    ):
        return None
    load_erl, channels = config.demand.load_at(0.0), call_capacity(config)
    function: Any
    if scenario.simulation.mode == "snapshot":
        name, metric, function = "the snapshot formula", "blocking", erlang.snapshot_blocking
    elif traffic.queue_timeout_s:
        if traffic.holding != "exponential" or traffic.min_holding_s:
            return None
        patience = traffic.queue_timeout_s / traffic.mean_holding_s
        # Erlang C needs a queue that next to nobody gives up on.
        if (channels - load_erl).min() * patience >= 10:
            name, metric, function = "Erlang C", "waited_share", erlang.erlang_c
        elif traffic.retry_share:
            return None
        else:
            name, metric = "Barrer's formula", "blocking"
            function = partial(_barrer, patience=patience)
    elif traffic.retry_share:
        name, metric = "Erlang B with slow retries", "blocking"
        function = lambda erl, count: erlang.erlang_b(erl, count, traffic.retry_share)  # noqa: E731
    else:
        name, metric, function = "Erlang B", "blocking", erlang.erlang_b
    return name, metric, np.array(list(map(cache(function), load_erl.tolist(), channels.tolist())))


def load_at_blocking(scenario: Scenario, channels: int, blocking: float) -> float:
    """The load at which the nearest formula gives one such cell this blocking."""
    traffic = scenario.traffic
    attempts_erl = Model(snapshot=scenario.simulation.mode == "snapshot").traffic_for(
        channels, blocking
    )
    if patience := traffic.queue_timeout_s / traffic.mean_holding_s:
        attempts_erl = root(
            lambda erl: _barrer(erl, channels, patience) - blocking,
            attempts_erl / 2,
            2 * channels / (1 - blocking),
        )
    return attempts_erl * (1 - traffic.retry_share * blocking)


def _barrer(load_erl: float, channels: int, patience: float) -> float:
    """The share of calls that give up in an M/M/c queue after `patience` mean call lengths:
    (a / c) e^x / (1 / B(a, c - 1) + (a / c) e^x + a patience (e^x - 1) / x), x = (a - c) patience.
    """
    blocking, x = erlang.erlang_b(load_erl, channels - 1), (load_erl - channels) * patience
    # All terms are scaled by B, and by e^-x where that would overflow.
    lost = blocking * load_erl / channels * math.exp(min(x, 0))
    waiting = blocking * load_erl * patience * exprel(-abs(x))
    return float(lost / (math.exp(-max(x, 0)) + lost + waiting))
