"""How near a network is to its limits on blocking and on speech quality."""

import numpy as np

from ..arrays import Bools, Floats
from ..intervals import ratio_influence
from ..network.setup import Setup
from ..scenario.model import Limits
from .estimates import parts

LIMIT_NAMES = ("blocking", "quality")

# Keeps the logarithm finite where nothing at all is blocked or lost.
_FLOOR = 0.05


def judged_cells(setup: Setup) -> Bools:
    group = setup.scenario.limits.group
    return setup.group == setup.group_names.index(group) if group else setup.group >= 0


def excess(units: Floats, limits: Limits) -> tuple[Floats, Floats]:
    """For blocking and for quality, about the log of the fault over its limit, so 0 at the limit;
    and each unit's part (units, 2) in the error of that. What was not measured counts as met."""
    if limits.criterion == "paper":
        quality, allowed = parts(units, "fer"), limits.mean_fer
    else:
        satisfied, judged = parts(units, "satisfied")
        quality, allowed = (judged - satisfied, judged), 1 - limits.satisfied
    faults, trials = np.stack([parts(units, "blocking"), quality], axis=2)
    share, influence = map(np.nan_to_num, ratio_influence(faults, trials))
    limit = np.array([limits.max_blocking, allowed])
    lifted = share + _FLOOR * limit
    return np.log(lifted / ((1 + _FLOOR) * limit)), influence / lifted
