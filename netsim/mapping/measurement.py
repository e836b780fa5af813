"""Stage one as measured node by node, with one unfaded source of each kind."""

import itertools

import numpy as np

from ..contracts import Receiver
from ..gsm.constants import ADJACENT_WEIGHT
from ..link.channel import Profile
from ..link.detection import soft_bits
from ..link.signals import as_received
from ..link.synthesis import add_interferer, amplitude, as_if_zeros, error_rates, wanted_signal
from ..link.waveform import white_noise
from ..numerics.arrays import Complexes, Floats, Ints, from_db
from . import ber_table
from .ber_table import SINR_DB, quality_db

_, _LEVELS, _RESTS, _NOISES, _ADJACENTS = ber_table.SHAPE

# A column is simulated between these BERs, and continued beyond them at a typical slope.
_BER_RANGE = (1e-3, 0.4)
_SLOPE_BELOW, _SLOPE_ABOVE = 1.0, 0.6


def measure_slice(
    receiver: Receiver,
    channel: Profile,
    layer: int,
    rest: int,
    bursts: int,
    rng: np.random.Generator,
) -> tuple[Floats, int]:
    """The entries (SINRs, noises, adjacents) at these nodes of axes 1 and 3; and the bursts used.

    A column runs along the SINR. All columns go to the receiver together, level by level.
    """
    columns = _columns(rest)
    counts = np.array([round(effort * bursts) for *_, effort in columns])
    column_of = np.arange(len(columns)).repeat(counts)
    noise, adjacent = np.array([(n.start, a.start) for n, a, _ in columns])[column_of].T
    disturbance = _disturbance(channel, rest, noise, adjacent, rng)
    scpir_db = float(ber_table.SCPIR_DB[layer]) if layer < len(ber_table.SCPIR_DB) else None
    payload, wanted = wanted_signal(_unfaded(channel, len(column_of), rng), channel, scpir_db, rng)

    ber = np.full((_LEVELS, len(columns)), np.nan)
    middle = int(np.searchsorted(SINR_DB, 0.0))
    for level in (*range(middle, -1, -1), *range(middle + 1, _LEVELS)):
        if level > middle:
            is_open = ber[level - 1] > _BER_RANGE[0]
        else:
            is_open = (ber[level + 1] < _BER_RANGE[1]) | (level == middle)
        if len(chosen := np.flatnonzero(is_open[column_of])):
            # Each level meets other signals, so as not to share its luck. The shift is even
            # because a pair's two users take turns.
            own = np.arange(len(chosen)) + 2 * rng.integers(len(wanted))
            own %= len(wanted) - len(wanted) % 2
            samples = amplitude(from_db(SINR_DB[level])) * wanted[own] + disturbance[chosen]
            soft = soft_bits(receiver, as_received(samples, scpir_db is not None))
            rates = error_rates(as_if_zeros(soft, payload[own]))
            ber[level, is_open] = (np.bincount(column_of[chosen], rates, len(counts)) / counts)[
                is_open
            ]

    entries = np.empty((_LEVELS, _NOISES, _ADJACENTS), dtype=np.float32)
    for (noises, adjacents, _), measured in zip(columns, ber.T, strict=True):
        entries[:, noises, adjacents] = _continued(measured)[:, None, None]
    return entries, int(np.isfinite(ber).sum(axis=0) @ counts)


def _columns(rest: int) -> list[tuple[slice, slice, float]]:
    """The entries on axes 4 and 5 that each column fills, and its multiple of the bursts.

    Where a share is of nothing, one column serves all its entries. Pure cases get more bursts,
    because they are read without the averaging that interpolation brings.
    """
    if rest == 0:
        return [(np.s_[0:], np.s_[0:], 6)]
    without_adjacent = 4 if rest == _RESTS - 1 else 0.5
    mixed = [
        (np.s_[noise : noise + 1], np.s_[side : side + 1], 0.25 if side else without_adjacent)
        for noise, side in itertools.product(range(_NOISES), range(_ADJACENTS - 1))
    ]
    return [*mixed, (np.s_[0:], np.s_[_ADJACENTS - 1 :], 1)]


def _disturbance(
    channel: Profile,
    rest_node: int,
    noise_node: Ints,
    adjacent_node: Ints,
    rng: np.random.Generator,
) -> Complexes:
    """Samples (bursts, 328) of unit power: GMSK, balanced AQPSK, an adjacent carrier and noise."""
    bursts = len(noise_node)
    rest = float(from_db(ber_table.REST_DB[rest_node])) if rest_node else 0.0
    adjacent_ratio = from_db(np.r_[-np.inf, ber_table.ADJACENT_DB[1:-1], np.inf][adjacent_node])
    on_carrier = rest / (1 + adjacent_ratio)
    noise = on_carrier * ber_table.NOISE_AMPLITUDE[noise_node] ** 2
    samples = amplitude(noise) * white_noise(bursts, rng)
    for power, imbalance_db, carrier_offset in (
        (1 - rest, np.full(bursts, np.inf), 0),
        (on_carrier - noise, np.zeros(bursts), 0),
        ((rest - on_carrier) / ADJACENT_WEIGHT, np.resize([np.inf, 0.0], bursts), 1),
    ):
        gains = _unfaded(channel, bursts, rng) * amplitude(power)
        add_interferer(
            samples, np.arange(bursts), gains, channel, imbalance_db, carrier_offset, rng
        )
    return samples


def _unfaded(channel: Profile, bursts: int, rng: np.random.Generator) -> Complexes:
    gains = channel.draw(bursts, rng)
    return np.asarray(gains / np.sqrt(channel.burst_power(gains))[:, None])


def _continued(ber: Floats) -> Floats:
    """A column's entries from its BERs, which are NaN beyond the levels that were simulated."""
    low = int(np.isfinite(ber).argmax())
    # A level without errors says only that it is good, so it is continued like those beyond.
    high = int(np.flatnonzero(ber > 0).max(initial=low))
    measured = quality_db(ber[low : high + 1])
    below = measured[0] + _SLOPE_BELOW * (SINR_DB[:low] - SINR_DB[low])
    above = measured[-1] + _SLOPE_ABOVE * (SINR_DB[high + 1 :] - SINR_DB[high])
    above = above.clip(min=quality_db(np.array(_BER_RANGE[0])))
    return np.r_[below, measured, above].clip(*ber_table.QUALITY_RANGE_DB)
