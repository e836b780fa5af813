"""Timing and the standard's tabulated data."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

SYMBOL_RATE_HZ = 1_625_000 / 6
CARRIER_SPACING_HZ = 200e3
TDMA_FRAME_S = 0.060 / 13
HYPERFRAME = 2_715_648

# The measurement period of TS 45.008: 104 TDMA frames, of which 96 carry traffic.
PERIOD_S = 0.48
SPEECH_FRAME_S = 0.02
SPEECH_FRAMES_PER_PERIOD = 24
FULL_RATE_BURSTS_PER_BLOCK = 4

# What TS 45.005, 6.3 asks a handset to take off an interferer 200 kHz away.
ADJACENT_PROTECTION_DB = 18.0
ADJACENT_WEIGHT = 10 ** (-ADJACENT_PROTECTION_DB / 10)

_LIGHT_SPEED_M_S = 299_792_458.0


def doppler_hz(speed_kmh: float, frequency_mhz: float) -> float:
    """The largest Doppler shift, which is also the wavelengths travelled per second."""
    return speed_kmh / 3.6 * frequency_mhz * 1e6 / _LIGHT_SPEED_M_S


@cache
def standard_data(name: str) -> Any:
    """The contents of `data/<name>.json`."""
    return json.loads((files(__package__) / "data" / f"{name}.json").read_text("utf-8"))
