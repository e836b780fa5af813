"""A scenario made ready to run: its plant, plugins and tables, in a form that workers can take."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..contracts import PowerBudget
from ..errors import InputError, known_name, suggestion
from ..mapping.allocation_table import allocation_table
from ..mapping.library import tables_for
from ..mapping.tables import Tables
from ..parallel import Progress, Workers, silent
from ..registry import Choice, Registry
from ..scenario import Scenario, load_scenario
from ..scenario.model import UNGROUPED
from .plant import Plant, build_plant

NO_VAMOS = "no-vamos"
_MOST_CALLS_AT_ONCE = 3_000_000
_MOST_CALLS = 2e9


@dataclass(frozen=True)
class Setup:
    """A handset's `kind` is its index in `receivers`."""

    scenario: Scenario
    plant: Plant
    plugins: dict[str, Choice]
    """The strategy, matcher, power control and mapper, by kind of plugin."""
    receivers: list[Choice]
    tables: list[Tables]
    """By kind; empty if only blocking is simulated."""
    budgets: dict[tuple[str, int, int], PowerBudget]
    """By a call's first codec, its kind and its partner's kind."""
    may_share: Bools
    """(kinds, kinds): who may be paired with whom."""
    group_names: list[str]
    group: Ints
    load_erl: Floats
    """(cells,), before the factors of hours and hot spots."""
    has_vamos: Bools
    needs_reports: bool
    """Whether measurement reports act on the calls, so that no period may be skipped."""
    notes: list[str]

    @property
    def codecs(self) -> list[str]:
        """The modes that calls start in, then those that they may switch to."""
        traffic = self.scenario.traffic
        return list(dict.fromkeys([*traffic.codecs, *traffic.adaptive_codecs]))

    def most_calls(self, pairable_share: float = 1.0) -> Floats:
        """(cells,): the calls that fill each cell, if so many of them can be paired."""
        transceivers, scenario = self.plant.transceivers, self.scenario
        speech = (~transceivers.is_reserved).reshape(-1, transceivers.slots).sum(axis=1)
        pairs = self.has_vamos[transceivers.cell] & (
            scenario.pairing.on_bcch | ~transceivers.is_bcch
        )
        slots, shared = (np.bincount(transceivers.cell, speech * each) for each in (1, pairs))
        per_slot = 2 if scenario.traffic.codecs[-1].startswith("AHS") else 1
        return per_slot * np.minimum(slots + shared, slots / (1 - pairable_share / 2))


def prepare(
    scenario: Scenario, registry: Registry, workers: Workers = None, progress: Progress = silent
) -> Setup:
    """Check all that the scenario names, then find or build the tables that it needs."""
    registry.check(scenario.plugins)
    notes = []
    if scenario.simulation.mode == "snapshot" and scenario.mobility.moving:
        scenario = load_scenario(scenario, {"mobility.moving": False})
        notes.append("In a snapshot nobody moves, so every call is in its best cell.")
    keys = {
        "strategy": ("pairing.strategy", scenario.pairing.strategy),
        "matcher": ("pairing.matcher", scenario.pairing.matcher),
        "power_control": ("power.control", scenario.power.control),
        "mapper": ("radio.mapper", scenario.radio.mapper),
        "path_loss": ("radio.path_loss", scenario.radio.path_loss),
    }
    plugins = {kind: _choose(registry, scenario, kind, *keys[kind]) for kind in keys}
    receivers = [
        _choose(registry, scenario, "receiver", "handsets.receiver", name)
        for name in scenario.handsets.shares
    ]
    needs_reports = _check_reports(scenario, plugins)
    plant = _plant_for(scenario, plugins.pop("path_loss"))
    group_names, group = _groups(scenario, plant)
    load_erl = _loads(scenario, plant, group)
    only_in = [group_names.index(name) for name in scenario.pairing.only_in or ()]
    has_vamos = np.isin(group, only_in) | (scenario.pairing.only_in is None)
    has_vamos &= plugins["strategy"].name != NO_VAMOS
    least_db, may_share = _handset_rules(scenario, registry, receivers)

    radio, tables, budgets = scenario.radio, [], {}
    if scenario.simulation.radio_share:
        tables = [tables_for(choice, radio.channel, workers, progress) for choice in receivers]
        budgets = _budgets(scenario, tables, least_db)
    return Setup(
        scenario, plant, plugins, receivers, tables, budgets, may_share,
        group_names, group, load_erl, has_vamos, needs_reports, [*plant.notes, *notes],
    )  # fmt: skip


def without_vamos(scenario: Scenario) -> Scenario:
    return load_scenario(scenario, {"pairing.strategy": NO_VAMOS})


def _choose(registry: Registry, scenario: Scenario, kind: str, key: str, name: str) -> Choice:
    try:
        return registry.choose(kind, name, scenario.plugins)
    except InputError as error:
        raise InputError(f"{key}: {error} A loose file needs --plugin FILE.") from None


def _check_reports(scenario: Scenario, plugins: dict[str, Choice]) -> bool:
    control, strategy = plugins["power_control"], plugins["strategy"]
    users = {
        f"power.control = {control.name}": hasattr(control.make(), "take_notes"),
        f"pairing.strategy = {strategy.name}": hasattr(strategy.make(), "may_pair"),
        "traffic.adaptive_codecs": bool(scenario.traffic.adaptive_codecs),
        "mobility.radio_link_timeout": bool(scenario.mobility.radio_link_timeout),
    }
    every_period = scenario.simulation.radio_share == 1 and scenario.simulation.mode == "dynamic"
    for user, used in users.items():
        if used and not every_period:
            raise InputError(
                f"{user} acts on each period's measurements: set simulation.radio_share = 1 and "
                'simulation.mode = "dynamic"'
            )
    return any(users.values())


def _plant_for(scenario: Scenario, path_loss: Choice) -> Plant:
    """Studies vary load and allocation most, so their points share one plant."""
    bare = scenario.model_dump(include={"layout", "antenna", "carriers", "radio"})
    bare["simulation"] = {"radio_share": float(scenario.simulation.radio_share > 0)}
    text = Scenario.model_validate(bare).model_dump_json()
    return _cached_plant(text, scenario.layout.cells_digest(), path_loss)


@lru_cache(maxsize=2)
def _cached_plant(scenario_json: str, cells_digest: str, path_loss: Choice) -> Plant:
    return build_plant(Scenario.model_validate_json(scenario_json), path_loss.make())


def _cell_index(key: str, name: str | int, index_of: dict[str, int]) -> int:
    if str(name) in index_of:
        return index_of[str(name)]
    names = list(index_of)
    known = (
        suggestion(str(name), names)
        if len(names) < 20
        else f"They run from {names[0]} to {names[-1]}."
    )
    raise InputError(f"{key}: there is no cell {name!r}. {known}")


def _groups(scenario: Scenario, plant: Plant) -> tuple[list[str], Ints]:
    names = [*scenario.groups, UNGROUPED]
    index_of = {name: index for index, name in enumerate(plant.cells.names)}
    group = np.full(len(index_of), len(names) - 1)
    for index, (name, members) in enumerate(scenario.groups.items()):
        for member in members.cells:
            cell = _cell_index(f"groups.{name}.cells", member, index_of)
            if group[cell] < index:
                raise InputError(
                    f"cell {member} is in the groups {names[group[cell]]} and {name}: keep one"
                )
            group[cell] = index
    return names, group


def _loads(scenario: Scenario, plant: Plant, group: Ints) -> Floats:
    traffic = scenario.traffic
    index_of = {name: index for index, name in enumerate(plant.cells.names)}
    load_erl = np.full(len(group), float(traffic.load_erl))
    for name, cell_erl in traffic.cell_erl.items():
        load_erl[_cell_index("traffic.cell_erl", name, index_of)] = cell_erl
    load_erl *= traffic.scale
    if not load_erl.any():
        raise InputError(
            "traffic.cell_erl gives every cell a load of 0, so there would be no calls"
        )

    peaks = np.array([*(max(1.0, each.load_factor) for each in scenario.groups.values()), 1.0])
    peak_erl = (load_erl * peaks[group]).sum() * max(traffic.hourly_factors, default=1.0)
    if peak_erl > _MOST_CALLS_AT_ONCE:
        raise InputError(
            f"the network is offered {peak_erl:,.0f} Erl, above the limit of "
            f"{_MOST_CALLS_AT_ONCE:,}: lower traffic.load_erl or layout.sites"
        )
    simulation = scenario.simulation
    lifetimes = (simulation.duration_s + scenario.warmup_s) / traffic.mean_holding_s
    rounds = (
        simulation.drops if simulation.mode == "snapshot" else simulation.replications * lifetimes
    )
    if peak_erl * rounds > _MOST_CALLS:
        raise InputError(
            f"the run would hold {peak_erl * rounds:.1e} calls, above the limit of "
            f"{_MOST_CALLS:.0e}: lower simulation.duration_s, replications or drops"
        )
    return load_erl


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


def _budgets(
    scenario: Scenario, tables: list[Tables], least_db: Floats
) -> dict[tuple[str, int, int], PowerBudget]:
    power, budgets = scenario.power, {}
    most_db = _most_scpir_db(scenario)
    for codec in scenario.traffic.codecs:
        by_kind = [allocation_table(each, codec, power.assumed_interference_db) for each in tables]
        required = [table.required_snr(power.target_fer) for table in by_kind]
        for first, second in np.ndindex(len(tables), len(tables)):
            budgets[codec, first, second] = PowerBudget(
                scenario.radio.noise_dbm,
                power.min_dbm,
                power.max_dbm,
                float(least_db[first]),
                min(most_db, -float(least_db[second])),
                required[first],
                required[second],
                by_kind[first].tolerable_raw_ber(power.target_fer),
            )
    return budgets
