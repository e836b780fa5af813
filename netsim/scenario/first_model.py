"""The radio of netsim 0.2, for what was stored with it."""

from typing import Any

FIRST_MODEL: dict[str, Any] = {
    "antenna.capped": False,
    "carriers.frequency": "nominal",
    "handsets.blind_detection": False,
    "handsets.impairments": False,
    "handsets.vamos_level": dict.fromkeys(("mic", "joint-mlse", "sic", "v-mic"), 0),
    "mobility.handover_failure": 0.0,
    "mobility.handover_lost_frames": 0.0,
    "pairing.min_saving_db": 0.0,
    "power.aqpsk_backoff": False,
    "power.range_db": 160.0,
    "power.step_db": 0.0,
    "radio.correlated_fading": False,
    "traffic.active_set_size": 8,
    "traffic.sid": False,
}
"""What it did where there is a key now. It did not store these, since it had no such keys."""
