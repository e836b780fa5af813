"""Training data for receivers: bursts with their bits."""

import inspect
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..contracts import ReceivedBursts
from ..errors import InputError, option
from ..files.burst_files import files_for, write_labelled
from ..link.labelled import (
    Decibels,
    checked_count,
    checked_modulation,
    checked_user,
    labelled_bursts,
)
from ..mapping.library import LINK_MODEL_VERSION
from ..numerics.arrays import Ints
from ..scenario.loading import ScenarioSource
from ..studies.network.met_bursts import met_bursts
from ..studies.network.replications import prepare, provenance
from ..studies.scope import Scope
from ..studies.study import Study, plain
from ..studies.unused_settings import unused_in_network
from .request import Options, Request, public
from .results import Result

_NOT_READ = {
    "limits": "no call is judged",
    "simulation.record_calls simulation.baseline": "only bursts are kept",
}


@dataclass(frozen=True)
class BurstsResult(Result):
    """The outcome of `netsim.write_bursts`."""

    files: list[Path]
    bursts: ReceivedBursts = field(repr=False)
    bits: Ints = field(repr=False)
    """(bursts, 148)"""
    record: dict[str, Any] = field(repr=False)
    """How they were made, as the file has it."""


def scenario_bursts(
    scenario: ScenarioSource,
    count: int,
    *,
    detected_as: str,
    user: str = "first",
    seed: int | None = None,
    jobs: int | None = None,
    plugins: Iterable[Any] = (),
    overrides: Mapping[str, Any] | None = None,
) -> tuple[ReceivedBursts, Ints]:
    """As `link.labelled_bursts`, but a fair sample of the bursts that a scenario's calls meet.

    Each has the powers, SCPIR and interferers of a burst in a simulated network, behind the
    scenario's front end. No run, capacity search or audit has these calls, whatever its seed.

    detected_as: "aqpsk" for the bursts that reach `detect` as paired, "gmsk" for the others.
        With `handsets.blind_detection`, each kind holds some of the other.
    user: "first" or "second" of a pair. A call that is alone is a first user.
    seed, jobs, plugins, overrides: as in `run`.
    """
    request = Request({"seed": seed, "jobs": jobs, "plugins": plugins, "overrides": overrides})
    bursts, bits, _ = _of_scenario(request, scenario, count, detected_as, user)
    for text in request.notes:
        warnings.warn(text, stacklevel=2)
    return bursts, bits


@public
def write_bursts(
    path: str | Path,
    count: int,
    *,
    scenario: ScenarioSource | None = None,
    interference: str | None = None,
    level_db: Decibels | None = None,
    scpir_db: Decibels | None = None,
    channel: str | None = None,
    speed_kmh: float | None = None,
    interferer_training: str | None = None,
    user: str = "first",
    impairments: bool | None = None,
    detected_as: str | None = None,
    seed: int | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    plugins: Iterable[Any] = (),
    overrides: Mapping[str, Any] | None = None,
) -> BurstsResult:
    """Write the bursts of `link.labelled_bursts`, or with `scenario` those of `scenario_bursts`.

    The keywords and their defaults are those functions'.

    path: ends in .npz, or for SigMF in .sigmf-meta, .sigmf-data or .sigmf. An .npz file holds the
        fields of `ReceivedBursts`, `bits`, `format_version`, and a JSON `record` of its making.
    overwrite: whether an existing file may be replaced.
    """
    count = checked_count(count)
    files = files_for(Path(path), count, overwrite)
    of_link: dict[str, Any] = {
        "interference": interference,
        "level_db": level_db,
        "scpir_db": scpir_db,
        "channel": channel,
        "speed_kmh": speed_kmh,
        "interferer_training": interferer_training,
        "impairments": impairments,
    }
    given = {name: value for name, value in of_link.items() if value is not None}
    options: Options = {"seed": seed, "jobs": jobs, "plugins": plugins, "overrides": overrides}
    request = Request(options)
    if scenario is None:
        for name in filter(options.get, ("jobs", "plugins", "overrides")):
            request.ignored(option(name), f"without {option('scenario')} no network is simulated")
        given |= {"user": user, "detected_as": detected_as, "seed": request.link_seed}
        bursts, bits, made = _of_link(request, count, given)
    elif given:
        raise InputError(
            f"{option('scenario')} decides what the bursts meet, so leave out "
            f"{', '.join(map(option, given))}. Change the scenario with {option('overrides')}."
        )
    else:
        bursts, bits, made = _of_scenario(request, scenario, count, detected_as, user)
    versions = {"netsim": version("vamos-netsim"), "link_model_version": LINK_MODEL_VERSION}
    record = plain({"count": count} | made | versions)
    write_labelled(Path(path), bursts, bits, record)
    findings = {
        "files": list(map(str, files)),
        "count": count,
        "aqpsk": bursts.aqpsk,
        "record": record,
        "warnings": request.notes,
    }
    return BurstsResult._of(Study("bursts", findings), files=files, bursts=bursts, bits=bits)


def _of_link(
    request: Request, count: int, given: dict[str, Any]
) -> tuple[ReceivedBursts, Ints, dict[str, Any]]:
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        bursts, bits = labelled_bursts(count, **given)
    request.notes += [str(each.message) for each in caught if each.category is UserWarning]
    asked = inspect.signature(labelled_bursts).bind(count, **given)
    asked.apply_defaults()
    return bursts, bits, {name: np.array(each).tolist() for name, each in asked.arguments.items()}


def _of_scenario(
    request: Request, source: ScenarioSource, count: int, detected_as: str | None, user: str
) -> tuple[ReceivedBursts, Ints, dict[str, Any]]:
    if detected_as is None:
        raise InputError(
            f"a network has paired and single bursts: choose {option('detected_as', 'aqpsk')} or "
            f"{option('detected_as', 'gmsk')}"
        )
    count, aqpsk, whose = checked_count(count), checked_modulation(detected_as), checked_user(user)
    scenario, workspace = request.scenario(source), request.workspace
    if not scenario.simulation.radio_share:
        raise InputError("bursts need simulation.radio_share above 0")
    config = prepare(scenario, workspace)
    bursts, bits, notes = met_bursts(config, count, aqpsk, whose, workspace)
    unused = unused_in_network(scenario, Scope([scenario], _NOT_READ), workspace.registry)
    request.notes += [*config.notes, *notes, *unused]
    made = {
        "detected_as": "aqpsk" if aqpsk else "gmsk",
        "user": whose,
        "seed": scenario.simulation.seed,
        "scenario": scenario.model_dump(mode="json"),
        "provenance": provenance(config),
    }
    return bursts, bits, made
