"""Whether a plugin keeps its contract."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import pandas as pd

from ..contracts import Plugin
from ..errors import InputError, listed, option
from ..extension.registry import Registry
from ..studies.validation.study import CHECKS, kinds_asked, offers_of, validation_study
from . import defaults
from .request import Options, Request, public, whole_number
from .results import ValidationResult

Tested: TypeAlias = str | Path | type[Plugin] | Mapping[str, type[Plugin]]
"""A plugin's name, a Python file, a class, or classes by name."""


@public
def validate(
    name: Tested,
    *,
    receiver: str = defaults.MAPPED_RECEIVER,
    frames: int = defaults.VALIDATED_FRAMES,
    kind: str | None = None,
    **options: Unpack[Options],
) -> ValidationResult:
    """Test whether a plugin of any kind keeps its contract.

    name: the plugin's; or its class; or a file, which offers one plugin or is called NAME.py.
    receiver: the one that other plugins are tried with.
    frames: the most for each case of a receiver or a mapper, as full-rate frames that its bursts
        would carry.
    kind: such as "strategy". By default the plugin is tested as each kind that offers its name.
    """
    if not is_name(name):
        options["plugins"] = [options.get("plugins"), name]  # type: ignore[list-item]
    request = Request(options)
    offers = offers_meant(name, kind, registry := request.workspace.registry)
    name = _the_one(name, offers)
    kinds = [each for each in CHECKS if (each, name.lower()) in [(k, n.lower()) for k, n in offers]]
    if kinds == ["receiver"] and receiver.lower() not in (defaults.MAPPED_RECEIVER, name.lower()):
        request.ignored(option("receiver"), f"it goes with other plugins, and {name} is a receiver")
    simulates_links = any(check.is_slow for each in kinds for check in CHECKS[each])
    if frames != defaults.VALIDATED_FRAMES and not simulates_links:
        request.ignored(option("frames"), "it goes with a receiver or a mapper")
    details: dict[str, Any] = {
        "name": name,
        "receiver": receiver,
        "parameters": request.parameters(),
        "frames": whole_number("frames", frames, 500, 10**7),
        "seed": request.link_seed,
    }
    if kinds != list(offers_of(name, list(CHECKS), registry)):
        details["kinds"] = kinds
    study = request.answer("validate", name, None, details, partial(validation_study, **details))
    return ValidationResult._of(study, checks=pd.DataFrame(study.findings["checks"]))


def is_name(plugin: Tested) -> bool:
    return isinstance(plugin, str) and not plugin.endswith(".py")


def offers_meant(plugin: Tested, kind: str | None, registry: Registry) -> list[tuple[str, str]]:
    """The kind and name of each plugin that is meant, and at least one. `registry` has them."""
    if is_name(plugin):
        return list(offers_of(str(plugin), kinds_asked(kind), registry).items())
    loose = dict(registry.loose_offers())
    if isinstance(plugin, str | Path):
        offers = loose[given := f"file {Path(plugin).resolve().name}"]
    elif isinstance(plugin, type | Mapping):
        names = list(plugin) if isinstance(plugin, Mapping) else [registry.name_of(plugin)]
        given, offers = f"class {listed(names)}", []
        for name in names:
            # An installed class is not among the loose ones.
            offers += loose.get(f"class {name}") or offers_of(name, list(CHECKS), registry).items()
    else:
        raise InputError(f"give one plugin's name, file or class, not a {type(plugin).__name__}")
    if offers := [offer for offer in offers if offer[0] in kinds_asked(kind)]:
        return offers
    raise InputError(f"the {given} offers no {kind or 'plugin'}")


def _the_one(plugin: Tested, offers: list[tuple[str, str]]) -> str:
    names = {name.lower(): name for _, name in reversed(offers)}
    is_file = isinstance(plugin, str | Path)
    if is_file and (stem := Path(str(plugin)).stem).lower() in names:
        return stem
    if len(names) == 1:
        return str(plugin) if is_name(plugin) else offers[0][1]
    raise InputError(
        f"{plugin if is_file else 'that dict'} offers {listed(reversed(names.values()))}. Name the "
        f"one to validate, and give {option('plugins', [str(plugin)] if is_file else None)}."
    )
