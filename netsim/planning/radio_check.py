"""The TRX plan put to the test on the planner's own network, with today's spectrum or less."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..files.cell_list import MOST_TRX
from ..gsm.bands import signalling_slots
from ..network.setup import NO_VAMOS, Setup
from ..scenario import Scenario, load_scenario
from ..storage import Arrays
from ..study import estimates
from ..study.bench import Bench, replications_of
from ..study.cautions import cautions
from ..study.limits import excess
from .dimensioning import Goal, trx_needed

BREAKS = "VAMOS breaks the limit"
POOR_ANYWAY = "poor without VAMOS too"
FINE = "within the limit"
UNKNOWN = "too few calls"
NETWORKS = {"without VAMOS": "trx_needed_half_rate", "with VAMOS": "trx_needed_vamos"}

_LEAST_JUDGED = 20


class RadioCheck:
    """`cells` has a row per cell of the scenario's list, in its order. Every cell is offered its
    own busy hour at once, which errs on the safe side."""

    def __init__(self, scenario: Scenario, cells: pd.DataFrame, goal: Goal, bench: Bench) -> None:
        if not scenario.simulation.radio_share or scenario.simulation.replication_count < 2:
            raise InputError(
                "a plan's simulation needs simulation.radio_share above 0 and 2 or more "
                "replications"
            )
        if not scenario.traffic.codec.startswith("AHS"):
            raise InputError("a plan is simulated on half rate: set traffic.codec to an AHS mode")
        self._goal, self._bench, self.cells = goal, bench, cells.copy()
        self.notes: list[str] = []
        overrides = {
            "traffic.cell_erl": dict(
                zip(cells["name"], cells["design_erl"].fillna(0).clip(upper=2000), strict=True)
            ),
            "handsets.capable_share": goal.capable_share,
            "limits.blocking": goal.blocking,
            "carriers.data_slots": goal.data_slots,
        }
        self.scenario = load_scenario(scenario, overrides)

    def check_quality(self) -> dict[str, Any]:
        """Adds the simulated columns to `cells`, and returns the figures of the whole network."""
        cells, goal = self.cells, self._goal
        everyone = {"pairing.strategy": "pure", "handsets.capable_share": 1.0}
        (_, plain), (_, paired) = self._simulate(
            "Trying pairs",
            [self._network("without VAMOS"), load_scenario(self._network("with VAMOS"), everyone)],
        )
        # A call can really be paired if it is still satisfied when all calls are.
        pairable = estimates.columns(_by_cell(paired), ["satisfied"])
        cells = cells.assign(
            **{
                key.replace("satisfied", "pairable_share"): values
                for key, values in pairable.items()
            }
        )
        overall = estimates.estimate(_by_cell(paired).sum(axis=2), "satisfied").value
        shares = goal.capable_share * cells["pairable_share"].fillna(np.nan_to_num(overall))
        cells["trx_needed_vamos_by_formula"] = cells["trx_needed_vamos"]
        cells["trx_needed_vamos"] = pd.array(
            [
                None if math.isnan(erl) else trx_needed(erl, goal, 2, share)
                for erl, share in zip(cells["design_erl"], shares, strict=True)
            ],
            "Int64",
        )
        self.cells = cells
        ((setup, vamos),) = self._simulate("Simulating the plan", [self._network("with VAMOS")])
        self.notes += [note for note in cautions(setup, vamos) if "calls were blocked" not in note]

        names = ["blocking", "fer", "satisfied", "paired_share"]
        without = estimates.columns(_by_cell(plain), ["fer", "satisfied"])
        self.cells = cells.assign(
            **{
                f"vamos_{key}": values
                for key, values in estimates.columns(_by_cell(vamos), names).items()
            },
            **{f"half_rate_{key}": values for key, values in without.items()},
        )
        self._judge(estimates.counter(_by_cell(vamos), "judged").sum(axis=0))
        self.cells = self.cells.assign(
            x_m=setup.plant.cells.x_m,
            y_m=setup.plant.cells.y_m,
            extent_m=setup.plant.cells.extent_m,
            azimuth_deg=setup.plant.cells.azimuth_deg,
        )
        totals = {"with_vamos": vamos, "without_vamos": plain}
        return {
            "carriers": setup.plant.plan.count,
            "pairable_share": estimates.estimate(_by_cell(paired).sum(axis=2), "satisfied"),
            **{
                key: {name: estimates.estimate(_by_cell(each).sum(axis=2), name) for name in names}
                for key, each in totals.items()
            },
        }

    def refarm(self, counts: Sequence[int]) -> pd.DataFrame:
        """Each network on a new plan of each count of carriers, of which a cell may get a third."""
        cases = [(network, count) for network in NETWORKS for count in counts]
        runs = self._simulate("Refarming", [self._network(*case) for case in cases])
        rows = []
        for (network, count), (setup, tallies) in zip(cases, runs, strict=True):
            units = _by_cell(tallies).sum(axis=2)
            row = {
                "network": network,
                "carriers": count,
                "spectrum_mhz": round(0.2 * count, 1),
                "trx": int(setup.plant.cells.trx.sum()),
            }
            row |= estimates.columns(units, ["blocking", "fer", "satisfied", "paired_share"])
            is_met = bool(excess(units, self.scenario.limits)[0].max() <= 0)
            rows.append(
                row | {"conflicts": len(setup.plant.plan.conflicts), "meets_limits": is_met}
            )
        return pd.DataFrame(rows)

    def _network(self, network: str, carriers: int | None = None) -> Scenario:
        most = min(MOST_TRX, max(1, carriers // 3)) if carriers else MOST_TRX
        least = next(
            trx
            for trx in range(1, MOST_TRX)
            if 8 * trx > signalling_slots(trx) + self._goal.data_slots
        )
        trx = self.cells[NETWORKS[network]].fillna(least).clip(least, max(most, least))
        overrides: dict[str, Any] = {
            "carriers.cell_trx": dict(zip(self.cells["name"], map(int, trx), strict=True))
        }
        overrides |= {"carriers.available": carriers} if carriers else {}
        overrides |= {} if network == "with VAMOS" else {"pairing.strategy": NO_VAMOS}
        return load_scenario(self.scenario, overrides)

    def _simulate(self, label: str, scenarios: list[Scenario]) -> list[tuple[Setup, list[Arrays]]]:
        setups = [self._bench.prepare(each) for each in scenarios]
        count = self.scenario.simulation.replication_count
        tallies = self._bench.replicate(replications_of(setups), label)
        return [
            (setup, tallies[index * count : (index + 1) * count])
            for index, setup in enumerate(setups)
        ]

    def _judge(self, judged: Floats) -> None:
        limits, cells = self.scenario.limits, self.cells
        metric, limit, sign = (
            ("fer", limits.mean_fer, 1)
            if limits.criterion == "paper"
            else ("satisfied", limits.satisfied, -1)
        )
        broken, anyway = (
            sign * cells[f"{network}_{metric}"] > sign * limit for network in ("vamos", "half_rate")
        )
        cells["quality"] = np.select(
            [judged < _LEAST_JUDGED, broken & anyway, broken], [UNKNOWN, POOR_ANYWAY, BREAKS], FINE
        )
        cells["quality_is_certain"] = (cells[f"vamos_{metric}_low"] > limit) | (
            cells[f"vamos_{metric}_high"] < limit
        )
        cells["vamos_breaks_quality"] = cells["quality"] == BREAKS


def _by_cell(tallies: Sequence[Arrays]) -> Floats:
    return np.array([tally["by_cell"] for tally in tallies])
