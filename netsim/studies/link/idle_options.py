"""The options and varied keys of a link study that have no effect beside the others."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from ...errors import option
from ...gsm.constants import doppler_hz
from ...link.channel import burst_nodes
from ...link.impairments import TYPICAL_IMPAIRMENTS
from ...link.simulation import LinkConditions
from .options import LinkOptions
from .variants import Variant, concerns
from .varied_keys import IMPAIRMENT, plugin_key

_COMPENSATE, _B0 = IMPAIRMENT + "compensate", "plugins.receiver.sic.b0"


def replaced_options(
    options: LinkOptions, usual: LinkOptions, overrides: Collection[str], vary: Collection[str]
) -> Iterator[str]:
    """Those that are set, although they are varied too."""
    given = vars(options) | {"impairments": bool(options.single_impairments)}
    for key, default in vars(usual).items():
        if key in vary and given[key] != default:
            yield option(key, False if key == "hopping" else None)
    for name, value in options.single_impairments.items():
        if IMPAIRMENT + name in vary and value != getattr(TYPICAL_IMPAIRMENTS, name):
            yield f"The impairment {name} = {value}"
    yield from (f"{option('overrides')} {key}" for key in overrides if plugin_key(key) in vary)


def idle_options(
    variants: Sequence[Variant], parameters: Collection[str], vary: Mapping[str, Any]
) -> Iterator[tuple[str, str, str]]:
    """Each key that was changed in vain for all curves, as its user wrote it, and why.

    `parameters` are the dotted keys of the plugins' parameters that are set.
    """
    changed = {key: spelled for each in variants for key, spelled in _changed(each).items()}
    if _B0 in map(plugin_key, parameters):
        changed[_B0] = _B0
    for key, spelled in (changed | {key: f"{option('vary')} {key}" for key in vary}).items():
        links = [each.conditions for each in variants if concerns(key, each.receiver.name)]
        reasons = [_why_idle(key, link) for link in links]
        if links and all(reasons):
            yield key, spelled, ", or ".join(dict.fromkeys(reasons))
        elif not links and key in vary:
            _, kind, name, *_ = key.split(".")
            yield key, spelled, f"this command does not use the {kind.replace('_', ' ')} {name}"


def _changed(variant: Variant) -> dict[str, str]:
    link, options = variant.conditions, variant.options
    usual = LinkConditions(link.codec, link.mixture)
    differs = {
        "aqpsk_interferers": options.aqpsk_interferers,
        "interferer_training": link.training_of_interferers != usual.training_of_interferers,
        "speed_kmh": link.speed_kmh != usual.speed_kmh,
        "band_mhz": link.frequency_mhz != usual.frequency_mhz,
    }
    changed = {key: option(key) for key in differs if differs[key]}
    if not link.hopping:
        changed["hopping"] = option("hopping", False)
    if "compensate" in options.single_impairments:
        changed[_COMPENSATE] = "The impairment compensate"
    return changed


def _why_idle(key: str, link: LinkConditions) -> str:
    instants_s, _ = burst_nodes(doppler_hz(link.speed_kmh, link.frequency_mhz))
    rules = [
        (
            "aqpsk_interferers interferer_training",
            "there is only noise",
            not link.mixture.interferers,
        ),
        ("speed_kmh band_mhz hopping", "a static channel never fades", link.channel == "static"),
        (
            "speed_kmh band_mhz",
            "with hopping each burst fades anew, and at this speed not within itself",
            link.hopping and len(instants_s) == 1,
        ),
        ("band_mhz", f"at {option('speed_kmh', 0)} there is no Doppler shift", not link.speed_kmh),
        (_COMPENSATE, "there is no frequency offset", not link.impairments.frequency_offset_hz),
        (_B0, f"without {option('scpir_db')} there is no partner", link.scpir_db is None),
    ]
    return next((reason for keys, reason, holds in rules if holds and key in keys.split()), "")
