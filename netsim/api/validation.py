"""Whether a plugin keeps its contract."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import pandas as pd

from ..contracts import Plugin
from ..errors import InputError, listed, option
from ..extension.registry import KINDS, Registry
from ..studies.validation.study import CHECKS, offers_of, validation_study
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
    name = str(name) if is_name(name) else _the_one_in(name)
    kinds = list(offers_of(name, kind, request.workspace.registry))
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
    } | ({} if kind is None else {"kind": kinds[0]})
    study = request.answer("validate", name, None, details, partial(validation_study, **details))
    return ValidationResult._of(study, checks=pd.DataFrame(study.findings["checks"]))


def is_name(plugin: Tested) -> bool:
    return isinstance(plugin, str) and not plugin.endswith(".py")


def offered_by(source: Tested) -> list[tuple[str, str]]:
    """The kind and name of each plugin that a file or a class brings."""
    installed, with_source = Registry(), Registry([source])
    return [
        (kind, name)
        for kind in KINDS
        for name, cls in with_source.offered(kind).items()
        if cls is not installed.offered(kind).get(name)
    ]


def _the_one_in(source: Tested) -> str:
    names = {name.lower(): name for _, name in offered_by(source)}
    is_file = isinstance(source, str | Path)
    if is_file and (stem := Path(str(source)).stem).lower() in names:
        return stem
    if len(names) == 1:
        return next(iter(names.values()))
    given = (
        f"the file as {option('plugins', [str(source)])}" if is_file else "the classes as plugins"
    )
    raise InputError(
        f"{source if is_file else 'that dict'} offers {listed(names.values()) or 'no plugin'}. "
        f"Name the one to validate, and give {given}."
    )
