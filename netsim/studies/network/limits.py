"""How near a network is to its limits on blocking and on speech quality."""

from collections.abc import Callable

import numpy as np

from ...network.configuration import Configuration
from ...numerics.arrays import Bools, Floats
from ...numerics.intervals import ratio_influence
from ...scenario.model import Limits
from .estimates import parts

LIMIT_NAMES = ("blocking", "quality")

# Of the limit. It keeps the logarithm finite where nothing at all is blocked or lost.
_FLOOR = 0.002


def judged_cells(config: Configuration) -> Bools:
    group = config.scenario.limits.group
    return (
        config.demand.group == config.demand.group_names.index(group)
        if group
        else config.demand.group >= 0
    )


def excess(
    units: Floats, limits: Limits, load_at_blocking: Callable[[float], float] = float
) -> tuple[Floats, Floats]:
    """For blocking and for quality, the log of the fault over its limit, and each unit's part
    (units, 2) in the error of that. What was not measured counts as met.

    Blocking bends too sharply with load to be interpolated, so `load_at_blocking` may turn it
    into the load at which a formula gives it.
    """
    faults, trials, limit = _faults(units, limits)
    share, influence = map(np.nan_to_num, ratio_influence(faults, trials))
    share = share.clip(_FLOOR * limit, 1 - _FLOOR * (1 - limit))

    def scaled(shares: Floats) -> Floats:
        return np.log([load_at_blocking(shares[0]), shares[1]])

    slope = (scaled(share) - scaled(0.999 * share)) / (0.001 * share)
    return scaled(share) - scaled(limit), slope * influence


def faults_at_limits(units: Floats, limits: Limits) -> Floats:
    """For blocking and for quality, the faults that these trials would show at the limit; infinite
    for what was not measured."""
    _, trials, limit = _faults(units, limits)
    return np.where(trials.any(axis=0), trials.sum(axis=0) * limit, np.inf)


def _faults(units: Floats, limits: Limits) -> tuple[Floats, Floats, Floats]:
    """Faults and trials (units, 2), and the shares of faults (2,) that are allowed."""
    if limits.criterion == "paper":
        quality, allowed = parts(units, "fer"), limits.mean_fer
    else:
        satisfied, judged = parts(units, "satisfied")
        quality, allowed = (judged - satisfied, judged), 1 - limits.satisfied
    faults, trials = np.stack([parts(units, "blocking"), quality], axis=2)
    return faults, trials, np.array([limits.max_blocking, allowed])
