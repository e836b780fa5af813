"""The options of `netsim link` that have no effect beside the others."""

from collections.abc import Collection, Iterator, Mapping

from ..gsm.constants import doppler_hz
from ..link.channel import burst_nodes
from ..link.simulation import LinkConditions


def idle_link_options(
    link: LinkConditions,
    aqpsk_interferers: bool,
    impairment_keys: Collection[str],
    receiver_parameters: Mapping[str, Collection[str]],
) -> Iterator[tuple[str, str]]:
    """Each that was changed in vain, and why."""
    usual = LinkConditions(link.codec, link.mixture)
    is_changed = {
        "--aqpsk-interferers": aqpsk_interferers,
        "--interferer-training": link.interferer_training != usual.interferer_training,
        "--speed": link.speed_kmh != usual.speed_kmh,
        "--band": link.frequency_mhz != usual.frequency_mhz,
        "--no-hopping": not link.hopping,
        "--impairment=compensate": "compensate" in map(str.lower, impairment_keys),
        "plugins.receiver.sic.b0": "b0" in receiver_parameters.get("sic", {}),
    }
    instants_s, _ = burst_nodes(doppler_hz(link.speed_kmh, link.frequency_mhz))
    rules = [
        (
            "--aqpsk-interferers --interferer-training",
            "there is only noise",
            not link.mixture.interferers,
        ),
        ("--speed --band --no-hopping", "a static channel never fades", link.channel == "static"),
        (
            "--speed --band",
            "with hopping each burst fades anew, and at this speed not within itself",
            link.hopping and len(instants_s) == 1,
        ),
        ("--band", "at --speed 0 there is no Doppler shift", not link.speed_kmh),
        (
            "--impairment=compensate",
            "there is no frequency offset",
            not link.impairments.frequency_offset_hz,
        ),
        ("plugins.receiver.sic.b0", "without --scpir there is no partner", link.scpir_db is None),
    ]
    for options, reason, holds in rules:
        for option in options.split():
            if holds and is_changed.pop(option, False):
                yield option, reason
