"""The calls that are offered: when, to which cell, and for how long."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..arrays import Bools, Floats, Ints
from ..scenario.service import Traffic
from .setup import Setup
from .streams import Streams

_HOUR_S = 3600.0
_BATCH = 2048


class Offered(NamedTuple):
    """A batch of calls in order of arrival; arrays have shape (calls,)."""

    start_s: Floats
    cell: Ints
    holding_s: Floats
    kind: Ints
    capable: Bools
    lot: Floats
    seat: Floats
    """Uniform in [0, 1): picks among the free channels."""


def population(setup: Setup, streams: Streams, time_s: float) -> Offered:
    """The calls that would be in progress if none were ever blocked, with their remaining lengths.

    This is a snapshot's drop. It also starts a dynamic run close to its steady state.
    """
    load_erl = load_at(setup, time_s)
    # Counting unit-rate arrivals makes a heavier load's calls include those of a lighter one.
    total = load_erl.sum()
    gaps = streams.arrivals.standard_exponential(int(total + 8 * math.sqrt(total) + 30))
    count = int(np.searchsorted(gaps.cumsum(), total))
    return _offered(setup, streams, np.full(count, time_s), load_erl, in_progress=True)


def arrivals(setup: Setup, streams: Streams, start_s: float, end_s: float) -> Iterator[Offered]:
    """Poisson arrivals, batch by batch."""
    for begin_s, until_s in _steady_spans(setup, start_s, end_s):
        load_erl, now_s = load_at(setup, begin_s), begin_s
        rate = load_erl.sum() / setup.scenario.traffic.mean_holding_s
        while rate and now_s < until_s:
            size = min(_BATCH, int(1.2 * rate * (until_s - now_s)) + 16)
            times_s = now_s + streams.arrivals.exponential(1 / rate, size).cumsum()
            now_s = times_s[-1]
            if times_s[0] < until_s:
                yield _offered(setup, streams, times_s[times_s < until_s], load_erl, False)


def load_at(setup: Setup, time_s: float) -> Floats:
    """Erlang per cell. Time 0 is the end of the warm-up, which has the first hour's traffic."""
    scenario = setup.scenario
    hourly = scenario.traffic.hourly_factors or [1.0]
    factors = [
        group.load_factor
        if (group.start_s is None or group.start_s <= time_s) and time_s < (group.end_s or math.inf)
        else 1.0
        for group in scenario.groups.values()
    ]
    hour = int(max(time_s, 0) // _HOUR_S)
    return setup.load_erl * hourly[hour % len(hourly)] * np.array([*factors, 1.0])[setup.group]


def measured_loads(setup: Setup) -> tuple[Floats, Floats]:
    """The share (spans,) of the measured time that each steady span takes, and its Erlang
    (spans, cells)."""
    duration_s = setup.scenario.simulation.duration_s
    begins_s, ends_s = np.array(list(_steady_spans(setup, 0.0, duration_s))).T
    return (ends_s - begins_s) / duration_s, np.array([load_at(setup, each) for each in begins_s])


def mean_load(setup: Setup) -> Floats:
    """Erlang per cell over the measured time, with every factor."""
    shares, loads_erl = measured_loads(setup)
    return shares @ loads_erl


def load_changes(setup: Setup) -> bool:
    """Whether hours or time windows change any load from the warm-up on."""
    return bool((measured_loads(setup)[1] != load_at(setup, -1.0)).any())


def _steady_spans(setup: Setup, start_s: float, end_s: float) -> Iterator[tuple[float, float]]:
    scenario = setup.scenario
    changes = {time for group in scenario.groups.values() for time in (group.start_s, group.end_s)}
    if scenario.traffic.hourly_factors:
        changes |= {hour * _HOUR_S for hour in range(1, math.ceil(end_s / _HOUR_S))}
    inner = sorted(time for time in changes if time is not None and start_s < time < end_s)
    return zip([start_s, *inner], [*inner, end_s], strict=True)


def _offered(
    setup: Setup, streams: Streams, start_s: Floats, load_erl: Floats, in_progress: bool
) -> Offered:
    where, kind, capable, lot, seat, *length = streams.traffic.random((len(start_s), 9)).T
    handsets = setup.scenario.handsets
    return Offered(
        start_s,
        _pick(load_erl, where),
        _holding_s(setup.scenario.traffic, np.array(length), in_progress),
        _pick(np.array(list(handsets.shares.values())), kind),
        capable < handsets.capable_share,
        lot,
        seat,
    )


def _pick(weights: Floats, uniform: Floats) -> Ints:
    bounds = weights.cumsum()
    return np.searchsorted(bounds, uniform * bounds[-1], side="right")


def _holding_s(traffic: Traffic, uniform: Floats, in_progress: bool) -> Floats:
    """From four uniform numbers per call. A call met in progress is drawn by its length (the
    inspection paradox), and a uniform share of it remains."""
    least_s, excess_s = traffic.min_holding_s, traffic.mean_holding_s - traffic.min_holding_s
    favoured = in_progress & (uniform[1] * traffic.mean_holding_s >= least_s)
    if traffic.holding == "exponential":
        units = -np.log1p(-uniform[0]) - favoured * np.log1p(-uniform[2])
    elif traffic.holding == "log-normal":
        variance = math.log1p((traffic.holding_cv * traffic.mean_holding_s / excess_s) ** 2)
        units = np.exp(math.sqrt(variance) * ndtri(uniform[0]) + variance * (favoured - 0.5))
    else:
        units = np.ones(uniform.shape[1])
    return (least_s + excess_s * units) * (uniform[3] if in_progress else 1.0)
