"""Every result of the paper's section VI, from our own simulation."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...link.handset import FrontEnd
from ...link.interference import mixture
from ...link.simulation import LinkConditions
from ...network.configuration import without_vamos
from ...numerics.arrays import Floats, to_db
from ...numerics.intervals import Estimate, with_bounds
from ...scenario import Scenario, load_scenario
from ..link.curves import Stopping, measure_curves
from ..link.estimation_error import estimation_errors
from ..network import estimates
from ..network.capacity import gain_over
from ..network.capacity_search import CapacitySearch, Limit, find_limits
from ..network.limits import judged_cells
from ..network.replications import simulate_all
from ..study import Study, estimate_in
from ..workspace import Workspace
from . import cases as paper


@dataclass(frozen=True)
class Effort:
    link_frames: int
    scpirs_db: tuple[float, ...]
    loads: tuple[int, ...]
    drops: int
    precision: float
    max_replications: int
    duration_s: float


FULL = Effort(8000, (0.0, -4.0, -8.0), tuple(range(4, 37, 4)), 12, 0.03, 32, 60.0)
QUICK = Effort(1000, (0.0,), (8, 16, 24, 32), 4, 0.2, 4, 20.0)


def reproduction_study(
    scenario: Scenario, quick: bool, assumptions: bool, workspace: Workspace
) -> Study:
    """`scenario` is `paper`, perhaps with other open assumptions."""
    effort = QUICK if quick else FULL
    seed, claims = scenario.simulation.seed, list[dict[str, Any]]()
    snapshots = load_scenario(
        scenario,
        {
            "simulation.mode": "snapshot",
            "simulation.radio_share": 1.0,
            "simulation.drops": 2 * effort.drops,
            "simulation.replications": 8,
        },
    )
    over_time = load_scenario(
        scenario, {"simulation.mode": "dynamic", "simulation.duration_s": effort.duration_s}
    )
    tables = {"estimation": estimation_errors(range(0, 31, 5), 5000, seed)}
    claims += _estimation_claims(tables["estimation"])
    tables["link"], required = _link_curves(scenario, effort, workspace)
    claims += _link_claims(required)
    tables["network"], units = _network_curves(snapshots, effort, workspace)
    claims += _power_claims(units, effort.loads[-1]) + _fer_claims(units)

    by_engine = {
        "snapshot": _gains(snapshots, effort, workspace),
        "dynamic": _gains(over_time, effort, workspace),
    }
    tables["gains"] = pd.concat(
        [table.assign(engine=engine) for engine, table in by_engine.items()], ignore_index=True
    )
    tables["best"] = _gains(load_scenario(snapshots, paper.OUR_BEST), effort, workspace)
    claims += _load_claims(snapshots, effort, workspace)
    claims += [
        _claim(f"gain: {row['case']}", "%", row["paper"], estimate_in(row, "gain"))
        for row in by_engine["snapshot"].to_dict("records")
    ]
    if assumptions:
        rougher = replace(effort, max_replications=min(effort.max_replications, 8))
        varied = {"as shipped": by_engine["snapshot"]}
        varied |= {
            name: _gains(load_scenario(snapshots, keys), rougher, workspace)
            for name, keys in paper.ASSUMPTIONS.items()
        }
        tables["assumptions"] = pd.concat(
            [table.assign(assumption=name) for name, table in varied.items()], ignore_index=True
        )
    tables["claims"] = pd.DataFrame(claims)
    summary: dict[str, Any] = {
        "seed": seed,
        "quick": quick,
        **{
            name: tables[name]
            for name in ("claims", "gains", "best", "assumptions")
            if name in tables
        },
    }
    return Study("reproduce", summary, tables, scenario)


def _claim(claim: str, unit: str, stated: float, ours: Estimate) -> dict[str, Any]:
    return {
        "claim": claim,
        "unit": unit,
        "paper": stated,
        **with_bounds("ours", ours),
        "difference": ours.value - stated,
    }


def _estimation_claims(errors: pd.DataFrame) -> list[dict[str, Any]]:
    at_20_db = errors[errors["snr_db"] == 20].set_index("curve")
    ours = at_20_db[["mse", "mse_low", "mse_high"]].loc["joint ML"].to_numpy()
    return [
        _claim(
            "joint ML over its bound at 20 dB SNR ('matches closely')",
            "dB",
            0.0,
            Estimate(*to_db(ours / at_20_db["mse"]["bound, VAMOS"])),
        )
    ]


def _link_curves(
    scenario: Scenario, effort: Effort, workspace: Workspace
) -> tuple[pd.DataFrame, dict[tuple[str, float | None, str], Estimate]]:
    front_end = FrontEnd(scenario.handsets.impairments, scenario.handsets.blind_detection)
    curves, seed = [], scenario.simulation.seed
    required: dict[tuple[str, float | None, str], Estimate] = {}
    for interference in ("MTS-1", "MTS-2"):
        for scpir_db in (*effort.scpirs_db, None):
            receivers = [
                workspace.registry.choose("receiver", name, scenario.plugins)
                for name in (["ceq"] if scpir_db is None else paper.RECEIVERS)
            ]
            conditions = LinkConditions(
                "AFS5.9",
                mixture(interference),
                scpir_db,
                interferer_training="other",
                front_end=front_end,
            )
            result = measure_curves(
                receivers,
                conditions,
                Stopping(max_frames=effort.link_frames),
                None,
                seed,
                workspace.workers,
                workspace.progress,
            )
            curves.append(
                result.points.assign(
                    interference=interference, scpir_db=math.nan if scpir_db is None else scpir_db
                )
            )
            required |= {
                (interference, scpir_db, name): level for name, level in result.required_db.items()
            }
    return pd.concat(curves, ignore_index=True), required


def _link_claims(required: dict[tuple[str, float | None, str], Estimate]) -> list[dict[str, Any]]:
    claims = []
    for interference, scpir_db, better, worse, stated_db in paper.LINK_LEADS:
        if (interference, scpir_db, better) in required:
            one = required[interference, scpir_db, worse]
            other = required[interference, scpir_db, better]
            lead = one.value - other.value
            half = math.hypot(one.high - one.low, other.high - other.low) / 2
            title = f"{interference}, SCPIR {scpir_db:g} dB: lead of {better} over {worse}"
            claims.append(_claim(title, "dB", stated_db, Estimate(lead, lead - half, lead + half)))
    return claims


def _network_curves(
    scenario: Scenario, effort: Effort, workspace: Workspace
) -> tuple[pd.DataFrame, dict[tuple[str, int], Floats]]:
    cases = [(curve, load) for curve in paper.CURVES for load in effort.loads]
    scenarios = []
    for curve, load in cases:
        # Few cells make the hot spot, and few users a light load, so those need more drops.
        drops = effort.drops * max(1, 16 // load) * (3 if curve == "hot spot" else 1)
        sizes = {
            "traffic.load_erl": load,
            "simulation.drops": drops,
            "simulation.replications": min(effort.drops, 6),
        }
        scenarios.append(load_scenario(scenario, paper.overrides(paper.CURVES[curve]) | sizes))
    outcomes = simulate_all(scenarios, workspace, "Network curves")
    units = {
        case: estimates.units_of(*outcome, judged_cells(outcome.config))
        for case, outcome in zip(cases, outcomes, strict=True)
    }
    names = ["blocking", "fer", "tx_power_dbm", "own_power_dbm"]
    return pd.DataFrame(
        [
            {"curve": curve, "load_erl": load, **estimates.columns(each, names)}
            for (curve, load), each in units.items()
        ]
    ), units


def _power_claims(units: dict[tuple[str, int], Floats], highest_load: int) -> list[dict[str, Any]]:
    loads = [load for curve, load in units if curve == "no VAMOS" and 16 <= load <= highest_load]

    def pooled(curve: str) -> Floats:
        return np.sum([units[curve, load] for load in loads], axis=0)

    by_receiver = [
        (f"power saved by {curve} over MIC ('{words}')", "MIC", curve, math.nan)
        for curve, words in paper.POWER_BY_RECEIVER
    ]
    return [
        _claim(
            title,
            "dB",
            stated_db,
            estimates.difference(pooled(higher), pooled(lower), "tx_power_dbm"),
        )
        for title, higher, lower, stated_db in (*paper.POWER_STEPS, *by_receiver)
    ]


def _fer_claims(units: dict[tuple[str, int], Floats]) -> list[dict[str, Any]]:
    highest_load = max(load for _, load in units)
    return [
        _claim(title, "%", 0.01, estimates.estimate(units[curve, highest_load], "fer"))
        for title, curve in paper.HIGHEST_FER
    ]


def _limit(
    scenario: Scenario, effort: Effort, workspace: Workspace, label: str, is_baseline: bool = False
) -> Limit:
    search = CapacitySearch(
        scenario, workspace, label, effort.precision, effort.max_replications, is_baseline
    )
    return find_limits([search], workspace, f"Capacity {label}")[0]


def _gains(scenario: Scenario, effort: Effort, workspace: Workspace) -> pd.DataFrame:
    baseline = _limit(without_vamos(scenario), effort, workspace, "without VAMOS", is_baseline=True)
    rows = []
    for case, (curve, stated) in paper.GAINS.items():
        # The hot spot is few cells, so it needs more replications.
        patience = effort.max_replications * (3 if curve == "hot spot" else 1)
        limit = _limit(
            load_scenario(scenario, paper.overrides(paper.CURVES[curve])),
            replace(effort, max_replications=patience),
            workspace,
            f"({case}, {scenario.simulation.mode})",
        )
        row = {
            "case": case,
            "paper": stated,
            **with_bounds("gain", gain_over(limit, baseline)),
            **with_bounds("capacity_erl", limit.load_erl),
        }
        rows.append(
            row | {"limited_by": limit.limited_by, **with_bounds("baseline_erl", baseline.load_erl)}
        )
    return pd.DataFrame(rows)


def _load_claims(scenario: Scenario, effort: Effort, workspace: Workspace) -> list[dict[str, Any]]:
    blocking_only = {"simulation.radio_share": 0.0, "simulation.drops": 8 * effort.drops}
    return [
        _claim(
            title,
            "users",
            stated,
            _limit(
                load_scenario(
                    scenario, paper.CURVES[curve] | (blocking_only if "blocking" in title else {})
                ),
                effort,
                workspace,
                f"({title})",
            ).load_erl,
        )
        for title, curve, stated in paper.LOADS
    ]
