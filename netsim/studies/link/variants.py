"""The curves of a link study: each receiver under every combination of the keys that concern it."""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError, option
from ...extension.registry import Choice, Parameters, Registry
from ...link.simulation import LinkConditions
from ...scenario import load_scenario
from ...scenario.keys import combinations, is_under
from .options import LinkOptions
from .varied_keys import IMPAIRMENT, MOST_CURVES, PLUGINS, plugin_key


@dataclass(frozen=True)
class Variant:
    """One curve's receiver and link."""

    label: str
    """Such as "mic (passes=2)"; no two curves of a study have the same."""
    receiver: Choice
    options: LinkOptions
    conditions: LinkConditions
    values: dict[str, Any]
    """Of the varied keys, but for other receivers' parameters."""

    @property
    def settings(self) -> dict[str, Any]:
        """The columns that make a curve's points readable on their own, varied or not."""
        link = self.conditions
        return {
            "codec": link.codec,
            "scpir_db": math.nan if link.scpir_db is None else link.scpir_db,
            "interference": self.options.interference_label,
            "interferer_training": link.training_of_interferers,
            "channel": link.channel,
            "hopping": bool(link.hopping),
            "speed_kmh": link.speed_kmh,
        }


def concerns(key: str, receiver: str) -> bool:
    return not key.startswith(PLUGINS) or is_under(key, f"plugins.receiver.{receiver.lower()}")


def variants_of(
    names: Sequence[str],
    options: LinkOptions,
    overrides: Mapping[str, Any],
    vary: Mapping[str, list[Any]],
    registry: Registry,
) -> list[Variant]:
    """By receiver, and then with the last key running fastest. `vary` is from `varied_values`."""
    by_name = {name: {key: vary[key] for key in vary if concerns(key, name)} for name in names}
    if sum(math.prod(map(len, own.values())) for own in by_name.values()) > MOST_CURVES:
        raise InputError(
            f"{option('receiver')} and {option('vary')} give more than the limit of {MOST_CURVES} "
            "curves: give fewer values"
        )
    # A key that no curve uses may still be misspelt.
    registry.check(_parameters(overrides, {key: values[0] for key, values in vary.items()}))
    variants, seen = [], Counter[str]()
    for name, own in by_name.items():
        for point in combinations(own):
            receiver = registry.choose("receiver", name, _parameters(overrides, point))
            variant = _variant(receiver, _with_values(options, point), point)
            seen[variant.label] += 1
            repeat = f" #{seen[variant.label]}" * (seen[variant.label] > 1)
            variants.append(replace(variant, label=variant.label + repeat))
    return variants


def _parameters(overrides: Mapping[str, Any], point: Mapping[str, Any]) -> Parameters:
    given = [*overrides.items(), *point.items()]
    keys = {plugin_key(key): value for key, value in given if key.startswith(PLUGINS)}
    return load_scenario({}, keys).plugins


def _with_values(options: LinkOptions, point: Mapping[str, Any]) -> LinkOptions:
    """Single impairments come on top of the others."""
    options = replace(options, **{key: value for key, value in point.items() if "." not in key})
    single = {
        key.removeprefix(IMPAIRMENT): point[key] for key in point if key.startswith(IMPAIRMENT)
    }
    return replace(options, impairments=options.single_impairments | single)


def _variant(receiver: Choice, options: LinkOptions, point: Mapping[str, Any]) -> Variant:
    link = options.conditions()
    # As they were understood: names in their usual case, and defaults in the place of None.
    understood = {
        "codec": link.codec,
        "channel": link.channel,
        "user": link.user,
        "interferer_training": link.training_of_interferers,
    } | {
        plugin_key(f"plugins.receiver.{receiver.name}.{name}"): value
        for name, value in receiver.parameters.items()
    }
    values = {key: _as_cell(understood.get(key, value)) for key, value in point.items()}
    described = ", ".join(_described(*each) for each in values.items())
    label = receiver.name + f" ({described})" * bool(described)
    return Variant(label, receiver, options, link, values)


def _as_cell(value: Any) -> Any:
    if isinstance(value, dict | list):
        return json.dumps(value, default=str)
    return value if isinstance(value, int | float | None) else str(value)


def _described(key: str, value: Any) -> str:
    if key == "scpir_db" and value is None:
        return "GMSK"
    if key in ("codec", "interference", "channel"):
        return str(value)
    text = str(value).lower() if isinstance(value, bool) else str(value)
    name = key.split(".", 3)[-1]
    return f"{name}={text.removesuffix('.0') if isinstance(value, float) else text}"
