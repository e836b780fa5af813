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
    if limits.criterion == "paper":
        quality, allowed = parts(units, "fer"), limits.mean_fer
    else:
        satisfied, judged = parts(units, "satisfied")
        quality, allowed = (judged - satisfied, judged), 1 - limits.satisfied
    faults, trials = np.stack([parts(units, "blocking"), quality], axis=2)
    share, influence = map(np.nan_to_num, ratio_influence(faults, trials))
    limit = np.array([limits.max_blocking, allowed])
    share = share.clip(_FLOOR * limit, 1 - _FLOOR * (1 - limit))

    def scaled(shares: Floats) -> Floats:
        return np.log([load_at_blocking(shares[0]), shares[1]])

    slope = (scaled(share) - scaled(0.999 * share)) / (0.001 * share)
    return scaled(share) - scaled(limit), slope * influence
