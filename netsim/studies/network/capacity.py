"""The highest load that meets the limits, with VAMOS and without."""

import math
from functools import partial

import numpy as np
import pandas as pd

from ...gsm.constants import CARRIER_SPACING_HZ
from ...network.configuration import Configuration, without_vamos
from ...numerics.intervals import UNKNOWN, Estimate
from ...scenario import Scenario
from ..study import Study
from ..workspace import Workspace
from .capacity_search import CapacitySearch, Limit, find_limits
from .limits import judged_cells
from .replications import provenance


def capacity_study(
    scenario: Scenario, precision: float, max_replications: int, workspace: Workspace
) -> Study:
    search = partial(CapacitySearch, precision=precision, max_replications=max_replications)
    searches = [search(scenario, workspace, "with VAMOS")]
    if not searches[0].config.has_vamos.any():
        searches[0].label = "without VAMOS"
    elif scenario.simulation.baseline:
        plain = without_vamos(scenario)
        searches.append(search(plain, workspace, "without VAMOS", is_baseline=True))
    limits = find_limits(searches, workspace, "Capacity")
    if len(limits) > 1:
        baseline, gain = limits[1], gain_over(*limits)
    elif searches[0].config.has_vamos.any():
        baseline, gain = Limit(UNKNOWN, "", 0), UNKNOWN
    else:
        baseline, gain = limits[0], Estimate(*[0 * limits[0].load_erl.value] * 3)
    notes = [note for each in searches for note in each.notes()]
    warnings = list(dict.fromkeys([*notes, *searches[0].cautions()]))
    points = pd.concat([each.points() for each in searches], ignore_index=True)
    summary = {
        "scenario": scenario.name,
        "seed": scenario.simulation.seed,
        "capacity_erl": limits[0].load_erl,
        "limited_by": limits[0].limited_by,
        "baseline_erl": baseline.load_erl,
        "gain": gain,
        "baseline_limited_by": baseline.limited_by or None,
        **_efficiencies(searches[0].config, limits[0].load_erl),
        "replications": limits[0].replications,
        "radio_share": searches[0].scenario.simulation.radio_share,
        "precision_reached": all(limit.relative_width <= precision for limit in limits),
        "points": points,
        "warnings": warnings,
        "provenance": provenance(searches[0].config),
    }
    return Study("capacity", summary, {"points": points}, scenario)


def gain_over(limit: Limit, baseline: Limit) -> Estimate:
    """Their replications are independent, so the errors add in squares."""
    ratio = limit.load_erl.value / baseline.load_erl.value
    if math.isnan(ratio):
        return UNKNOWN
    half = math.hypot(limit.relative_width, baseline.relative_width)
    return Estimate(ratio - 1, ratio * math.exp(-half) - 1, ratio * math.exp(half) - 1)


def _efficiencies(config: Configuration, load_erl: Estimate) -> dict[str, Estimate]:
    """The measures of TR 45.914, clause 5, for eight slots; spectrum includes a guard carrier."""
    cells, carriers = config.deployment.cells, config.deployment.plan.count
    transceivers = config.deployment.transceivers
    to_eight_slots = 8 / transceivers.slots
    per_site = len(cells) / len(np.unique(cells.site))
    # The capacity is the load of the judged cells, while all cells share the spectrum.
    judged, offered_erl = judged_cells(config), config.demand.mean_load()
    to_all = offered_erl.mean() / offered_erl[judged].mean()
    factors = {
        "erl_per_trx": to_eight_slots / cells.trx[judged].mean(),
        "erl_per_mhz_per_site": (
            to_all * to_eight_slots * per_site / ((carriers + 1) * CARRIER_SPACING_HZ / 1e6)
        ),
        "effective_frequency_load": to_all
        * cells.trx.sum()
        / (carriers * transceivers.speech_slots.sum()),
    }
    return {
        name: Estimate(*(float(factor * part) for part in load_erl))
        for name, factor in factors.items()
    }
