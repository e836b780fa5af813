"""The types of handset in a network: their receivers, tables, power budgets and partners."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...contracts import PowerBudget
from ...errors import known_name
from ...extension.registry import Choice, Registry
from ...mapping.allocation_table import allocation_table
from ...mapping.tables import Tables
from ...numerics.arrays import Bools, Floats
from ...scenario import Scenario


@dataclass(frozen=True)
class HandsetTypes:
    """A handset's `kind` is its index in `receivers`."""

    receivers: list[Choice]
    tables: list[Tables]
    """By kind; empty if only blocking is simulated."""
    budgets: NDArray[Any]
    """A `PowerBudget` by a call's rate, its kind and its partner's kind."""
    may_share: Bools
    """(kinds, kinds): who may be paired with whom."""


def handset_types(
    scenario: Scenario,
    receivers: list[Choice],
    registry: Registry,
    tables_of: Callable[[Choice], Tables],
) -> HandsetTypes:
    least_db, may_share = _handset_rules(scenario, registry, receivers)
    tables = list(map(tables_of, receivers)) if scenario.simulation.radio_share else []
    return HandsetTypes(receivers, tables, _budgets(scenario, tables, least_db), may_share)


def _most_scpir_db(scenario: Scenario) -> float:
    return scenario.pairing.max_scpir_db if scenario.pairing.scpir == "optimal" else 0.0


def _handset_rules(
    scenario: Scenario, registry: Registry, receivers: list[Choice]
) -> tuple[Floats, Bools]:
    """The least SCPIR of each kind, and which kinds may share a channel."""
    names, known = [choice.name for choice in receivers], list(registry.offered("receiver"))
    most_db = _most_scpir_db(scenario)
    least_db, accepts = np.full(len(names), -most_db), np.ones((len(names), len(names)), bool)
    for given, rule in scenario.handsets.rules.items():
        name = known_name("receiver in handsets.rules", given, known)
        partners = [
            known_name(f"receiver in handsets.rules.{given}.partners", each, known)
            for each in rule.partners or ()
        ]
        if name in names:
            least_db[names.index(name)] = max(-most_db, rule.min_scpir_db)
            accepts[names.index(name)] = np.isin(names, partners) | (rule.partners is None)
    within = (least_db[:, None] + least_db <= 0) & (np.maximum.outer(least_db, least_db) <= most_db)
    return least_db, accepts & accepts.T & within


def _budgets(scenario: Scenario, tables: list[Tables], least_db: Floats) -> NDArray[Any]:
    power, codecs = scenario.power, scenario.traffic.codecs
    budgets = np.empty((len(codecs), len(tables), len(tables)), dtype=object)
    for rate, codec in enumerate(codecs):
        by_kind = [allocation_table(each, codec, power.assumed_interference_db) for each in tables]
        required = [table.required_snr(power.target_fer) for table in by_kind]
        for first, second in np.ndindex(len(tables), len(tables)):
            budgets[rate, first, second] = PowerBudget(
                scenario.radio.noise_dbm,
                power.min_dbm,
                power.max_dbm,
                float(least_db[first]),
                min(_most_scpir_db(scenario), -float(least_db[second])),
                required[first],
                required[second],
                by_kind[first].tolerable_raw_ber(power.target_fer),
            )
    return budgets
