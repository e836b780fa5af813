"""The fewest carriers on which a planned network meets both limits."""

from collections.abc import Sequence

import pandas as pd

from ..studies.network import estimates
from .radio_check import NETWORKS, RadioCheck
from .verdicts import network_verdict


def refarm(check: RadioCheck, counts: Sequence[int]) -> pd.DataFrame:
    """Each network on a new frequency plan of each count of carriers."""
    cases = [(network, count) for network in NETWORKS for count in counts]
    outcomes = check.simulate("Refarming", [check.network(*case) for case in cases])
    rows = []
    for (network, count), outcome in zip(cases, outcomes, strict=True):
        deployment, verdict = (
            outcome.config.deployment,
            network_verdict(outcome.by_cell, check.scenario.limits),
        )
        rows.append(
            {
                "network": network,
                "carriers": count,
                "spectrum_mhz": round(0.2 * count, 1),
                "trx": int(deployment.cells.trx.sum()),
                **estimates.columns(
                    outcome.by_cell.sum(axis=2), ["blocking", "fer", "satisfied", "paired_share"]
                ),
                "conflicts": len(deployment.plan.conflicts),
                "meets_limits": not (verdict["fails_blocking"] or verdict["fails_quality"]),
                "quality_is_certain": verdict["quality_is_certain"],
            }
        )
    check.notes += [note for note in outcomes[-1].config.notes if "may not hold" in note]
    return pd.DataFrame(rows)


def least_carriers(refarming: pd.DataFrame) -> dict[str, int | None]:
    """The least count from which all larger ones that were tried meet both limits too."""
    least: dict[str, int | None] = {}
    for network in NETWORKS:
        rows = refarming[refarming["network"] == network][::-1]
        safe = rows["carriers"][rows["meets_limits"].cummin()]
        least[network.lower().replace(" ", "_")] = int(safe.min()) if len(safe) else None
    return least
