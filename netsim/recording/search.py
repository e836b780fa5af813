"""Bursts in a recording, found by their training sequences."""

from bisect import bisect
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from ..gsm.constants import SYMBOL_RATE_HZ
from ..link.waveform import root_raised_cosine
from ..numerics.arrays import Bools, Complexes, Floats, Ints
from ..runtime.progress import Report
from .templates import BIT_0_LEAD, PAIR, SPAN, scan
from .tuner import Tuner

SLOT_SYMBOLS, FRAME_SYMBOLS = 156.25, 1250.0

# Shares of the energy that a training sequence explains. In white noise a template passes the
# first once in 10^5 places, and the second once in 10^9.
WEAK, SURE, CLEAN = 0.6, 0.76, 0.85

_BLOCK_SYMBOLS, _MARGIN_SYMBOLS = 1 << 13, 32
# The wide filter leaves noise white, as the thresholds assume. The narrow one passes 70 % as much
# of that and more of a burst; if it passes less, an adjacent carrier calls for it.
_BANDWIDTHS, _BESIDE_NEIGHBOUR = (1.0, 0.7), 0.66
_APART_SYMBOLS = 140
_CHANCE = 1e-6
_FEW_PLACES = 1500
_GRID_TOLERANCE_SYMBOLS, _GRID_REACH_FRAMES = 2.5, 26


class Candidates(NamedTuple):
    """Arrays (candidates,)."""

    place: Floats
    """Of bit 0, to within a symbol."""
    template: Ints
    share: Floats
    energy: Floats

    def only(self, chosen: Bools | Ints) -> "Candidates":
        place, template, share, energy = self
        return Candidates(place[chosen], template[chosen], share[chosen], energy[chosen])


def search(tuner: Tuner, offset_hz: float, seen: Ints, report: Report) -> tuple[Candidates, Bools]:
    """All that may be a burst, in the order of time, and which of them certainly are.

    `seen` are the pairs of codes that are known to be there. A weak one is certain if it lies in
    the time slot of a sure one nearby. A clean one with a code that is otherwise unseen must lie on
    the grid of slots.
    """
    found, energies, blocks = [], [], list(blocks_of(tuner, _BLOCK_SYMBOLS))
    for done, (place, symbols) in enumerate(blocks):
        report(done / len(blocks))
        spectrum = np.fft.fft(block_samples(tuner, place, symbols, offset_hz))
        candidates, energy = scanned(spectrum, 0.0, place, symbols, WEAK)
        found.append(candidates)
        energies.append(energy)
    every = joined(found)
    strong = apart(every.only(every.share > SURE))
    pairs = np.union1d(seen, real_pairs(strong, np.concatenate(energies)))
    anchors = strong.only(np.isin(PAIR[strong.template], pairs))
    is_rare = (every.share > CLEAN) & _on_grid(every.place, anchors.place, SLOT_SYMBOLS)
    bursts = apart(every.only(np.isin(PAIR[every.template], pairs) | is_rare))
    is_certain = bursts.share > SURE
    for pair in pairs:
        own, sure = PAIR[bursts.template] == pair, anchors.place[PAIR[anchors.template] == pair]
        is_certain[own] |= _on_grid(bursts.place[own], sure, FRAME_SYMBOLS)
    return bursts, is_certain


def real_pairs(found: Candidates, levels: Floats) -> list[int]:
    """The pairs with more and better candidates than the data of other bursts would feign.

    Data feign a training sequence far more often than noise does. `levels` are the energies of
    every 23rd place; those near the candidates' own count as data.
    """
    real = []
    for pair in np.unique(PAIR[found.template]):
        own = found.only(PAIR[found.template] == pair)
        places = SPAN * (1 + np.count_nonzero(levels > np.median(own.energy) / 4))
        shares = np.sort(own.share)[::-1].astype(float)
        by_chance = gammainc(np.arange(1, len(shares) + 1), places * _feigned(shares))
        if by_chance.min() < _CHANCE or (places < _FEW_PLACES and shares[0] > CLEAN):
            real.append(int(pair))
    return real


def _feigned(share: Floats) -> Floats:
    """A bound on how often a place of random GMSK reaches `share` with a template of one pair."""
    return 10.0 ** np.interp(share, (0.76, 0.85, 0.95), (-3.8, -4.7, -6.0))


def apart(found: Candidates) -> Candidates:
    """Of candidates that would overlap, the best; in the order of time."""
    places: list[float] = []
    kept: list[int] = []
    for index in np.argsort(-found.share, kind="stable"):
        at = bisect(places, place := found.place[index])
        if all(abs(place - other) >= _APART_SYMBOLS for other in places[max(at - 1, 0) : at + 1]):
            places.insert(at, place)
            kept.insert(at, index)
    return found.only(np.array(kept, int))


def _on_grid(places: Floats, anchors: Floats, pitch: float) -> Bools:
    """Whether each place is a whole number of `pitch` from one of the 16 nearest other anchors."""
    if not len(anchors):
        return np.zeros(len(places), bool)
    nearest = (anchors.searchsorted(places)[:, None] + np.arange(-8, 8)).clip(0, len(anchors) - 1)
    distance = np.abs(anchors[nearest] - places[:, None])
    is_near = (distance > pitch / 2) & (distance < _GRID_REACH_FRAMES * FRAME_SYMBOLS)
    astray = np.abs(distance - pitch * np.rint(distance / pitch))
    return np.any(is_near & (astray < _GRID_TOLERANCE_SYMBOLS), axis=1)


def scanned(
    spectrum: Complexes, offset_hz: float, place: float, symbols: int, least_share: float
) -> tuple[Candidates, Floats]:
    """The candidates in a block, and the energy of every 23rd place."""
    length = len(spectrum) // 2
    shifted = np.roll(spectrum, -round(offset_hz / SYMBOL_RATE_HZ * length))
    filtered = _in_channel(shifted)
    # Folding takes a sample per symbol, and the roll undoes the quarter turn of each.
    spaced = np.fft.ifft(np.roll(filtered[:length] + filtered[length:], -length // 4))
    spaced = spaced[_MARGIN_SYMBOLS : _MARGIN_SYMBOLS + symbols + SPAN - 1]
    # Squares of a recording's own units could leave single precision.
    scale = float(np.abs(spaced).max()) or 1.0
    places, fit, energy = scan((spaced / scale).astype(np.complex64), least_share)
    energy = energy.astype(float) * scale**2
    return Candidates(place + places - BIT_0_LEAD, *fit, energy[places]), energy[::SPAN]


def _in_channel(spectrum: Complexes) -> Complexes:
    """Through the narrow filter if there is a signal beside a stronger neighbour."""
    wide, narrow = (spectrum * each for each in _channel_filters(len(spectrum)))
    halves = np.square(np.abs(narrow), dtype=float).reshape(2, -1).sum(axis=1)
    is_flanked = halves.sum() < _BESIDE_NEIGHBOUR * np.square(np.abs(wide), dtype=float).sum()
    # A neighbour's flank alone lies on one side, and is narrow enough to feign bursts.
    return narrow if is_flanked and halves.max() < 4 * halves.min() else wide


@lru_cache(maxsize=8)
def _channel_filters(bins: int) -> list[Floats]:
    frequency = np.fft.fftfreq(bins, 0.5)
    return [root_raised_cosine(frequency, each, 0.5).astype(np.float32) for each in _BANDWIDTHS]


def block_samples(tuner: Tuner, place: float, symbols: int, offset_hz: float) -> Complexes:
    length = -(-(symbols + SPAN + 2 * _MARGIN_SYMBOLS) // 128) * 128
    return tuner.samples(place - _MARGIN_SYMBOLS, 2 * length, offset_hz)


def blocks_of(tuner: Tuner, symbols: int) -> Iterator[tuple[float, int]]:
    for start, stop in tuner.spans:
        for first in range(0, length := int(stop - start) - SPAN, symbols):
            yield start + first, min(symbols, length - first)


def joined(parts: list[Candidates]) -> Candidates:
    return Candidates(*map(np.concatenate, zip(*parts, strict=True)))
