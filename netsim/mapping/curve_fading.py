"""What tables predict for the case of an imported curve: its interferers, under its fading."""

import re
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..contracts import BurstDetails, BurstPowers
from ..errors import InputError
from ..files.fer_curves import Case
from ..gsm.amr import codec
from ..gsm.constants import TDMA_FRAME_S, doppler_hz
from ..gsm.hopping import traffic_frame_number
from ..link.channel import profile
from ..link.interference import Mixture, mixture
from ..numerics.arrays import Floats, Ints, from_db
from .fer_table import is_steady
from .prediction import summed_interference
from .tables import Tables

_HOPPING_BURSTS, _FRAMES, _FREQUENCY_MHZ = 8192, 16384, 900.0
_OTHER_NAMES = {
    "gmsk|cci|cochannel|dts1": "MTS-1",
    "mts1": "MTS-1",
    "mts2|dts2": "MTS-2",
    "aqpsk": "aqpsk:0",
    "adjacent|aci": "adjacent-gmsk:0",
    "sensitivity|awgn": "noise",
}


def mixture_of(text: str) -> Mixture:
    """As `netsim link` names interference, or as data sheets do."""
    name, has_aqpsk = re.subn(r"(?i)\s*\(aqpsk\)$", "", text)
    bare = re.sub(r"[\s_-]", "", name.lower())
    found = mixture(next((v for k, v in _OTHER_NAMES.items() if re.fullmatch(k, bare)), name))
    if any(source.delay_symbols for source in found.interferers):
        raise InputError(f"{text} has a late interferer, which no network here has: leave it out")
    return found.with_aqpsk() if has_aqpsk else found


def mean_fer(tables: Tables, case: Case, levels_db: Floats) -> Floats:
    """At each mean level. The draws are always the same, so it is smooth in the tables."""
    unit, frames = _bursts_of(case._replace(scpir_db=0.0))
    unit = replace(unit, scpir_db=np.full(len(unit.wanted), case.scpir_db, np.float32))
    is_static = profile(case.channel).name == "static"
    tables = tables.in_fading(is_static or is_steady(case.hopping, _doppler_hz(case)))
    at_levels = (replace(unit, wanted=float(gain) * unit.wanted) for gain in from_db(levels_db))
    return np.array(
        [tables.fer(case.codec, tables.raw_ber(each), frames).mean() for each in at_levels]
    )


def _doppler_hz(case: Case) -> float:
    return doppler_hz(case.speed_kmh, _FREQUENCY_MHZ)


@lru_cache(maxsize=32)
def _bursts_of(case: Case) -> tuple[BurstPowers, Ints]:
    """At a level of 0 dB, and the frames that are made of them."""
    sources, rng, mode = mixture_of(case.interference), np.random.default_rng(0), codec(case.codec)
    channel, length = profile(case.channel), mode.bursts_per_frame
    count = 1 + len(sources.interferers)
    if case.hopping:
        # Evenly spaced quantiles, and every burst in equally many frames.
        quantiles = channel.sorted_draws[1].reshape(_HOPPING_BURSTS, -1).mean(axis=1)
        fading = np.array([rng.permutation(quantiles / quantiles.mean()) for _ in range(count)])
        frames = (rng.permutation(_FRAMES * length) % _HOPPING_BURSTS).reshape(-1, length)
    else:
        times_s = TDMA_FRAME_S * traffic_frame_number(np.arange(length) * (1 + mode.half_rate))
        gains = (
            channel.draw_over_time(_FRAMES, _doppler_hz(case) * times_s, rng) for _ in range(count)
        )
        fading = np.array([channel.burst_power(each).ravel() for each in gains])
        frames = np.arange(_FRAMES * length).reshape(-1, length)
    wanted, others = fading[0].astype(np.float32), fading[1:].T.astype(np.float32)
    each = sources.interferers
    details = BurstDetails(
        wanted,
        others * from_db([source.power_db for source in each]),
        others,
        np.array([np.inf if s.scpir_db is None else abs(s.scpir_db) for s in each]),
        np.array([source.carrier_offset for source in each], int),
    )
    noise = np.full_like(wanted, 0.0 if sources.noise_db is None else from_db(sources.noise_db))
    sums = {key: np.float32(value) for key, value in summed_interference(details).items()}
    return BurstPowers(wanted, wanted, noise=noise, **sums), frames  # type: ignore[arg-type]
