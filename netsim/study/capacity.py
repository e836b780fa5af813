"""The highest load that meets the limits, with VAMOS and without."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..gsm.constants import CARRIER_SPACING_HZ
from ..intervals import Estimate
from ..network.setup import Setup, without_vamos
from ..network.traffic import mean_load
from ..scenario import Scenario
from .bench import Bench, provenance
from .folder import Study, plain
from .ladder import UNKNOWN, Ladder, Limit
from .limits import judged_cells

MAX_REPLICATIONS = 400


@dataclass(frozen=True)
class CapacityResult:
    """The outcome of `netsim.capacity`. Loads are offered Erl per cell; NaN if none qualifies."""

    scenario: Scenario = field(repr=False)
    capacity_erl: Estimate
    limited_by: str
    """"blocking" or "quality"."""
    baseline_erl: Estimate
    """Without VAMOS."""
    gain: Estimate
    """`capacity_erl / baseline_erl - 1`."""
    points: pd.DataFrame = field(repr=False)
    """Every load that was simulated."""
    warnings: list[str]
    _summary: dict[str, Any] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `netsim capacity --json` prints."""
        return plain(self._summary)


def capacity_study(
    scenario: Scenario, precision: float, max_replications: int, bench: Bench
) -> tuple[CapacityResult, Study]:
    ladders = [Ladder(scenario, bench, "with VAMOS")]
    if not ladders[0].setup.has_vamos.any():
        ladders[0].label = "without VAMOS"
    elif scenario.simulation.baseline:
        ladders.append(Ladder(without_vamos(scenario), bench, "without VAMOS"))
    limits = [ladder.find(precision, max_replications) for ladder in ladders]
    if len(limits) > 1:
        baseline, gain = limits[1], gain_over(*limits)
    elif ladders[0].setup.has_vamos.any():
        baseline, gain = Limit(UNKNOWN, "", np.empty(0)), UNKNOWN
    else:
        baseline, gain = limits[0], Estimate(*[0 * limits[0].load_erl.value] * 3)
    notes = [note for each in ladders for note in (*each.notes, *each.unsettled())]
    warnings = list(dict.fromkeys([*notes, *ladders[0].cautions()]))
    points = pd.concat([ladder.points() for ladder in ladders], ignore_index=True)
    found = {
        "capacity_erl": limits[0].load_erl,
        "limited_by": limits[0].limited_by,
        "baseline_erl": baseline.load_erl,
        "gain": gain,
    }
    summary = {
        "scenario": scenario.name,
        "seed": scenario.simulation.seed,
        **found,
        "baseline_limited_by": baseline.limited_by or None,
        **_efficiencies(ladders[0].setup, limits[0].load_erl),
        "replications": len(limits[0].influence),
        "radio_share": ladders[0].scenario.simulation.radio_share,
        "precision_reached": all(limit.relative_width <= precision for limit in limits),
        "points": points,
        "warnings": warnings,
        "provenance": provenance(ladders[0].setup),
    }
    result = CapacityResult(scenario, **found, points=points, warnings=warnings, _summary=summary)  # type: ignore[arg-type]
    return result, Study("capacity", result.to_dict(), {"points": points}, scenario)


def gain_over(limit: Limit, baseline: Limit) -> Estimate:
    """The replications that both have met the same calls, so their errors partly cancel."""
    ratio = limit.load_erl.value / baseline.load_erl.value
    if math.isnan(ratio):
        return UNKNOWN
    sizes = len(limit.influence), len(baseline.influence)
    one, other = limit.influence[: min(sizes)], baseline.influence[: min(sizes)]
    scale = math.sqrt((one @ one) * (other @ other) * max(sizes) / min(sizes))
    correlation = float(one @ other) / scale if scale else 0.0
    a, b = limit.relative_width, baseline.relative_width
    half = (
        math.sqrt(max(a * a + b * b - 2 * correlation * a * b, 0))
        if math.isfinite(a + b)
        else math.inf
    )
    return Estimate(ratio - 1, ratio * math.exp(-half) - 1, ratio * math.exp(half) - 1)


def _efficiencies(setup: Setup, load_erl: Estimate) -> dict[str, Estimate]:
    """The measures of TR 45.914, clause 5, for eight slots; spectrum includes a guard carrier."""
    cells, carriers = setup.plant.cells, setup.plant.plan.count
    transceivers = setup.plant.transceivers
    to_eight_slots = 8 / transceivers.slots
    per_site = len(cells) / len(np.unique(cells.site))
    # The capacity is the load of the judged cells, while all cells share the spectrum.
    judged, offered_erl = judged_cells(setup), mean_load(setup)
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
