"""The options of a link study that have no effect beside the others."""

from collections.abc import Collection, Iterator, Mapping

from ...errors import option
from ...gsm.constants import doppler_hz
from ...link.channel import burst_nodes
from ...link.simulation import LinkConditions


def idle_link_options(
    link: LinkConditions,
    aqpsk_interferers: bool,
    impairment_keys: Collection[str],
    receiver_parameters: Mapping[str, Collection[str]],
) -> Iterator[tuple[str, str]]:
    """Each that was changed in vain, and why."""
    usual = LinkConditions(link.codec, link.mixture)
    changed = {
        "aqpsk": aqpsk_interferers and option("aqpsk_interferers"),
        "training": link.training_of_interferers != usual.training_of_interferers
        and option("interferer_training"),
        "speed": link.speed_kmh != usual.speed_kmh and option("speed_kmh"),
        "band": link.frequency_mhz != usual.frequency_mhz and option("band_mhz"),
        "hopping": not link.hopping and option("hopping", False),
        "compensate": "compensate" in map(str.lower, impairment_keys)
        and "The impairment compensate",
        "b0": "b0" in receiver_parameters.get("sic", {}) and "plugins.receiver.sic.b0",
    }
    instants_s, _ = burst_nodes(doppler_hz(link.speed_kmh, link.frequency_mhz))
    rules = [
        ("aqpsk training", "there is only noise", not link.mixture.interferers),
        ("speed band hopping", "a static channel never fades", link.channel == "static"),
        (
            "speed band",
            "with hopping each burst fades anew, and at this speed not within itself",
            link.hopping and len(instants_s) == 1,
        ),
        ("band", f"at {option('speed_kmh', 0)} there is no Doppler shift", not link.speed_kmh),
        ("compensate", "there is no frequency offset", not link.impairments.frequency_offset_hz),
        ("b0", f"without {option('scpir_db')} there is no partner", link.scpir_db is None),
    ]
    for names, reason, holds in rules:
        for name in names.split():
            if holds and (spelled := changed.pop(name, False)):
                yield str(spelled), reason
