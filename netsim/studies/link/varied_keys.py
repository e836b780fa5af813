"""The keys that a link study may vary, under each of their spellings, and their values."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from ...errors import InputError, known_name, option, suggestion
from ...extension.registry import KINDS
from ...link.impairments import Impairments
from ..network.sweep import as_lists
from .options import LinkOptions

MOST_CURVES = 64
IMPAIRMENT, PLUGINS = "impairments.", "plugins."

_IMPAIRMENTS = [each.name for each in fields(Impairments)]
_KEYS = [each.name for each in fields(LinkOptions)] + [IMPAIRMENT + name for name in _IMPAIRMENTS]
_OTHER_SPELLINGS = {"scpir": "scpir_db", "speed": "speed_kmh", "band": "band_mhz"} | {
    start + name: IMPAIRMENT + name for name in _IMPAIRMENTS for start in ("", "impairment.")
}
_SHARED = ("target_fer", "levels", "levels_db", "precision", "max_frames", "seed")
_TEXTS = ("codec", "interference", "interferer_training", "channel", "user")
_SWITCHES = ("aqpsk_interferers", "hopping", "impairments", "blind_detection")


def varied_values(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """The values of each key, which is spelled as its column is."""
    found: dict[str, list[Any]] = {}
    for typed, values in as_lists(vary, MOST_CURVES).items():
        key = _key(str(typed))
        if key in found:
            raise InputError(f"{option('vary')} has {key} twice: give all its values in one list")
        if not values:
            example = option("vary", {"scpir_db": [-4, 0, 4]})
            raise InputError(f"{option('vary')} {typed} needs values, as in {example}")
        found[key] = [_value(key, value) for value in values]
    return found


def plugin_key(key: str) -> str:
    """With the plugin's name in lower case, since any case names it."""
    steps = key.strip().split(".")
    return ".".join([*steps[:2], *map(str.lower, steps[2:3]), *steps[3:]])


def _key(typed: str) -> str:
    if typed.strip().startswith(PLUGINS):
        steps = typed.strip().split(".")
        if len(steps) < 4 or not all(steps):
            raise InputError(
                f"{option('vary')} {typed}: name one parameter, as in plugins.receiver.mic.passes"
            )
        known_name("kind of plugin", steps[1], KINDS)
        return plugin_key(typed)
    key = typed.strip().lower().lstrip("-").replace("-", "_")
    if (key := _OTHER_SPELLINGS.get(key, key)) in _KEYS:
        return key
    if key == "receiver":
        advice = f"Name several with {option('receiver', ['mic', 'sic'])}."
    elif key in _SHARED:
        advice = "All curves share it."
    else:
        advice = f"{suggestion(key, _KEYS)} A receiver's is written plugins.receiver.NAME.{key}."
    raise InputError(f"{option('vary')} cannot vary '{typed}'. {advice}")


def _value(key: str, value: Any) -> Any:
    if key.startswith(PLUGINS):
        return value
    if key == "scpir_db" and str(value).lower() in ("gmsk", "none"):
        return None
    if key in _TEXTS:
        fits, kind = isinstance(value, str), "names"
    elif key in (*_SWITCHES, IMPAIRMENT + "compensate"):
        fits, kind = isinstance(value, bool), "true or false"
    else:
        fits, kind = type(value) in (int, float), "numbers" + " or gmsk" * (key == "scpir_db")
    if not fits and (key, value) != ("interferer_training", None):
        raise InputError(f"{option('vary')} {key} takes {kind}, not {value!r}")
    # On the command line, brackets hold a mixture's commas together.
    return value.strip("[] ") if key == "interference" else value
