"""The link simulations behind the two tables."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..contracts import BurstPowers, Receiver
from ..gsm.amr import codec, codec_names
from ..gsm.constants import ADJACENT_WEIGHT
from ..link.channel import Profile
from ..link.detection import soft_bits
from ..link.signals import as_received
from ..link.synthesis import (
    amplitude,
    as_if_zeros,
    decode_frames,
    error_rates,
    interfering_signal,
    wanted_signal,
)
from ..link.waveform import white_noise
from ..numerics.arrays import Bools, Complexes, Floats, from_db
from ..runtime.storage import Arrays
from . import ber_table
from .ber_table import SINR_DB, level_for_ber, look_up_ber, quality_db
from .fer_table import STEADY_WAVELENGTHS

# A column is simulated between these BERs, and continued beyond them at a typical slope.
_BER_RANGE = (3e-4, 0.42)
_SLOPE_BELOW, _SLOPE_ABOVE = 1.0, 0.6

GROUP_BURSTS = 16


def measure_column(
    receiver: Receiver,
    channel: Profile,
    column: tuple[int, int, int, int],
    bursts: int,
    rng: np.random.Generator,
) -> tuple[Floats, int]:
    """Stage one along the SINR axis, at these indices of the other four; and the bursts used."""
    layer, rest_index, noise_index, adjacent_index = column
    scpir_db = float(ber_table.SCPIR_DB[layer]) if layer < len(ber_table.SCPIR_DB) else None
    rest = float(from_db(ber_table.REST_DB[rest_index])) if rest_index else 0.0
    adjacent_ratio = from_db(np.r_[-np.inf, ber_table.ADJACENT_DB[1:-1], np.inf][adjacent_index])
    on_carrier = rest / (1 + adjacent_ratio)
    adjacent = rest - on_carrier
    noise = on_carrier * ber_table.NOISE_AMPLITUDE[noise_index] ** 2

    def unfaded() -> Complexes:
        gains = channel.draw(bursts, rng)
        return np.asarray(gains / np.sqrt(channel.burst_power(gains))[:, None])

    def source(power: Floats | float, gmsk: Bools, carrier_offset: int = 0) -> Complexes:
        imbalance = np.where(gmsk, np.inf, 0.0)
        return amplitude(power) * interfering_signal(
            unfaded(), channel, imbalance, carrier_offset, rng
        )

    # The other co-channel power comes mostly from the larger of two sources. That is GMSK half of
    # the time, unless that would make it the dominant one.
    other = on_carrier - noise
    larger = other * (1 - 0.5 * rng.random(bursts) ** 8)
    coins = rng.random((2, bursts)) < 0.5
    disturbance = (
        source(1 - rest, np.ones(bursts, bool))
        + source(larger, coins[0] & (larger <= 1 - rest))
        + source(other - larger, np.zeros(bursts, bool))
        + source(adjacent / ADJACENT_WEIGHT, coins[1], carrier_offset=1)
        + amplitude(noise) * white_noise(bursts, rng)
    )
    payload, wanted = wanted_signal(unfaded(), channel, scpir_db, rng)

    def ber_at(level_db: float) -> float:
        samples = amplitude(from_db(level_db)) * wanted + disturbance
        soft = soft_bits(receiver, as_received(samples, scpir_db is not None))
        return float(error_rates(as_if_zeros(soft, payload)).mean())

    qualities, levels = _along_sinr(ber_at)
    return qualities, levels * bursts


def _along_sinr(ber_at: Callable[[float], float]) -> tuple[Floats, int]:
    low = high = int(np.searchsorted(SINR_DB, 0.0))
    ber = {low: ber_at(SINR_DB[low])}
    while low > 0 and ber[low] < _BER_RANGE[1]:
        low -= 1
        ber[low] = ber_at(SINR_DB[low])
    while high < len(SINR_DB) - 1 and ber[high] > _BER_RANGE[0]:
        high += 1
        ber[high] = ber_at(SINR_DB[high])
    # A level without errors says only that it is good, so it is continued like those beyond.
    while high > low and ber[high] == 0:
        high -= 1
    measured = quality_db(np.array([ber[index] for index in range(low, high + 1)]))
    below = measured[0] + _SLOPE_BELOW * (SINR_DB[:low] - SINR_DB[low])
    above = measured[-1] + _SLOPE_ABOVE * (SINR_DB[high + 1 :] - SINR_DB[high])
    above = above.clip(min=quality_db(np.array(_BER_RANGE[0])))
    return np.r_[below, measured, above].clip(*ber_table.QUALITY_RANGE_DB), len(ber)


def decode_random_links(
    receiver: Receiver,
    channel: Profile,
    table: Floats,
    weights: Floats,
    groups: int,
    steady: bool,
    rng: np.random.Generator,
) -> Arrays:
    """Simulate `groups` links of random make-up, and decode frames from their bursts.

    Returns `raw_ber` (bursts,), `frames` (bursts, 8) of which half rate takes the first four, and
    under each codec's name whether each frame was lost. Stage two learns from the BER that stage
    one predicts, since that is all a network will have. The frames of one link share its bursts.
    """
    halves = [
        _random_links(receiver, channel, table, weights, groups // 2, aqpsk, steady, rng)
        for aqpsk in (0, 1)
    ]
    raw_ber, signed = (np.concatenate(part) for part in zip(*halves, strict=True))
    first_bursts = np.repeat(np.arange(0, len(signed), GROUP_BURSTS), GROUP_BURSTS)[:, None]
    shuffled = first_bursts + rng.random((len(first_bursts), GROUP_BURSTS)).argsort(axis=1)
    lost = {
        mode.name: decode_frames(mode, signed, shuffled[:, : mode.bursts_per_frame], rng)
        for mode in map(codec, codec_names())
    }
    return {"raw_ber": raw_ber, "frames": shuffled[:, :8], **lost}


def _random_links(
    receiver: Receiver,
    channel: Profile,
    table: Floats,
    weights: Floats,
    groups: int,
    aqpsk: int,
    steady: bool,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Predicted BER (bursts,) and signed soft values (bursts, 114), 16 bursts per link."""
    bursts = groups * GROUP_BURSTS

    def per_link(values: Floats | Bools) -> Floats:
        return np.repeat(values, GROUP_BURSTS, axis=-1)

    def fading() -> Complexes:
        if not steady:
            return channel.draw(bursts, rng)
        wavelengths = np.linspace(0, STEADY_WAVELENGTHS, GROUP_BURSTS)
        return channel.draw_over_time(groups, wavelengths, rng).reshape(bursts, -1)

    gains = fading()
    scpir_db = per_link(rng.uniform(-12, 12, groups)) if aqpsk else np.full(bursts, np.inf)
    payload, wanted = wanted_signal(gains, channel, scpir_db if aqpsk else None, rng)

    # Two GMSK interferers, one AQPSK, one adjacent, and noise; each may be missing.
    present = rng.random((5, groups)) < 0.5
    present[rng.integers(0, 5, groups), np.arange(groups)] = True
    powers = per_link(present * from_db(rng.uniform(-20, 0, (5, groups))))
    powers[3] /= ADJACENT_WEIGHT
    disturbance = amplitude(powers[4]) * white_noise(bursts, rng)
    for source, imbalance in enumerate((np.inf, np.inf, 0.0, np.inf)):
        paths = fading()
        signal = interfering_signal(paths, channel, np.full(bursts, imbalance), source // 3, rng)
        disturbance += amplitude(powers[source]) * signal
        powers[source] *= channel.burst_power(paths)
    strongest = powers[:2].max(axis=0)
    other = powers[:2].min(axis=0) + powers[2]
    weaker = powers[:3].min(axis=0)
    unit = BurstPowers(
        channel.burst_power(gains),
        scpir_db,
        strongest,
        other,
        powers[3],
        powers[4],
        weaker,
        0 * weaker,
    )

    level = per_link(level_for_ber(table, weights, unit, 0.35 * rng.uniform(0.08, 1, groups) ** 2))
    soft = soft_bits(receiver, as_received(amplitude(level) * wanted + disturbance, bool(aqpsk)))
    return look_up_ber(table, weights, replace(unit, wanted=level * unit.wanted)), as_if_zeros(
        soft, payload
    )
