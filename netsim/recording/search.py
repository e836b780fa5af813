"""Bursts in a recording, found by their training sequences."""

from bisect import bisect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from ..gsm.constants import SYMBOL_RATE_HZ
from ..link.waveform import root_raised_cosine
from ..numerics.arrays import Bools, Complexes, Floats, Ints
from ..runtime.progress import Report
from .templates import BIT_0_LEAD, PAIR, SPAN, scan
from .tuner import Tuner

LARGEST_OFFSET_HZ = 60e3
SLOT_SYMBOLS, FRAME_SYMBOLS = 156.25, 1250.0

# Shares of the energy that a training sequence explains. In white noise a template passes the
# first once in 10^5 places, and the second once in 10^9.
WEAK, SURE, _CLEAN = 0.6, 0.76, 0.85

# Training lasts 85 us, so an offset of half this step costs 5 % of the share.
_OFFSET_STEP_HZ = 3e3
_BLOCK_SYMBOLS, _FIRST_BLOCK_SYMBOLS, _MARGIN_SYMBOLS = 1 << 13, 1 << 11, 32
_MOST_FIRST_BLOCKS, _ENOUGH_BURSTS = 32, 5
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
        return Candidates(*(each[chosen] for each in self))


class Lock(NamedTuple):
    offset_hz: float
    is_swapped: bool
    pairs: Ints
    """Those whose bursts were seen."""


def acquire(tuner: Tuner, report: Report) -> Lock | None:
    """The offset and the sense of rotation at which the clearest bursts appear, if any do.

    Each is tried on the strongest pieces of the recording, until a few bursts agree.
    """
    steps = round(LARGEST_OFFSET_HZ / _OFFSET_STEP_HZ)
    offsets_hz = _OFFSET_STEP_HZ * np.arange(-steps, steps + 1)
    trials = [(float(each), swapped) for swapped in (False, True) for each in offsets_hz]
    seen: list[list[Candidates]] = [[] for _ in trials]
    energies: list[Floats] = []
    best = None
    for done, (place, symbols) in enumerate(_strongest_blocks(tuner)):
        report(done / _MOST_FIRST_BLOCKS)
        samples = _block(tuner, place, symbols, 0.0)
        spectra = np.fft.fft(samples), np.fft.fft(samples.conj())
        for found, (offset_hz, swapped) in zip(seen, trials, strict=True):
            candidates, energy = _scanned(spectra[swapped], offset_hz, place, symbols, SURE)
            found.append(candidates)
            if (offset_hz, swapped) == (0, False):
                energies.append(energy)
        levels = np.sort(np.concatenate(energies))
        bursts = [_apart(_joined(found)) for found in seen]
        bursts = [each.only(np.isin(PAIR[each.template], _real(each, levels))) for each in bursts]
        evidence = [np.log((1 - WEAK) / (1 - each.share).clip(1e-3)).sum() for each in bursts]
        winner = bursts[index := int(np.argmax(evidence))]
        best = Lock(*trials[index], np.unique(PAIR[winner.template])) if len(winner.place) else None
        if len(winner.place) >= _ENOUGH_BURSTS:
            break
    return best


def search(tuner: Tuner, lock: Lock, report: Report) -> tuple[Candidates, Bools]:
    """All that may be a burst, in the order of time, and which of them certainly are.

    A weak one is certain if it lies in the time slot of a sure one nearby. A clean one with a
    code that is otherwise unseen must lie on the grid of slots.
    """
    found, energies, blocks = [], [], list(_blocks(tuner, _BLOCK_SYMBOLS))
    for done, (place, symbols) in enumerate(blocks):
        report(done / len(blocks))
        spectrum = np.fft.fft(_block(tuner, place, symbols, lock.offset_hz))
        candidates, energy = _scanned(spectrum, 0.0, place, symbols, WEAK)
        found.append(candidates)
        energies.append(energy)
    every = _joined(found)
    strong = _apart(every.only(every.share > SURE))
    pairs = np.union1d(lock.pairs, _real(strong, np.sort(np.concatenate(energies))))
    anchors = strong.only(np.isin(PAIR[strong.template], pairs))
    is_rare = (every.share > _CLEAN) & _on_grid(every.place, anchors.place, SLOT_SYMBOLS)
    bursts = _apart(every.only(np.isin(PAIR[every.template], pairs) | is_rare))
    is_certain = bursts.share > SURE
    for pair in pairs:
        own, sure = PAIR[bursts.template] == pair, anchors.place[PAIR[anchors.template] == pair]
        is_certain[own] |= _on_grid(bursts.place[own], sure, FRAME_SYMBOLS)
    return bursts, is_certain


def _real(found: Candidates, levels: Floats) -> list[int]:
    """The pairs with more and better candidates than the data of other bursts would feign.

    Data feign a training sequence far more often than noise does. `levels` are the energies of
    every 23rd place, ascending; those near the candidates' own count as data.
    """
    real = []
    for pair in np.unique(PAIR[found.template]):
        own = found.only(PAIR[found.template] == pair)
        places = SPAN * (1 + len(levels) - levels.searchsorted(np.median(own.energy) / 4))
        shares = np.sort(own.share)[::-1].astype(float)
        by_chance = gammainc(np.arange(1, len(shares) + 1), places * _feigned(shares))
        if by_chance.min() < _CHANCE or (places < _FEW_PLACES and shares[0] > _CLEAN):
            real.append(int(pair))
    return real


def _feigned(share: Floats) -> Floats:
    """A bound on how often a place of random GMSK reaches `share` with a template of one pair."""
    return 10.0 ** np.interp(share, (0.76, 0.85, 0.95), (-3.5, -4.7, -6.3))


def _apart(found: Candidates) -> Candidates:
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


def _scanned(
    spectrum: Complexes, offset_hz: float, place: float, symbols: int, least_share: float
) -> tuple[Candidates, Floats]:
    """The candidates in a block, and the energy of every 23rd place."""
    length = len(spectrum) // 2
    channel = root_raised_cosine(np.fft.fftfreq(2 * length, 0.5), 1.0, 0.5).astype(np.float32)
    filtered = np.roll(spectrum, -round(offset_hz / SYMBOL_RATE_HZ * length)) * channel
    # Folding takes a sample per symbol, and the roll undoes the quarter turn of each.
    spaced = np.fft.ifft(np.roll(filtered[:length] + filtered[length:], -length // 4))
    spaced = spaced[_MARGIN_SYMBOLS : _MARGIN_SYMBOLS + symbols + SPAN - 1]
    # Squares of a recording's own units could leave single precision.
    scale = float(np.abs(spaced).max()) or 1.0
    places, fit, energy = scan((spaced / scale).astype(np.complex64), least_share)
    energy = energy.astype(float) * scale**2
    return Candidates(place + places - BIT_0_LEAD, *fit, energy[places]), energy[::SPAN]


def _block(tuner: Tuner, place: float, symbols: int, offset_hz: float) -> Complexes:
    length = -(-(symbols + SPAN + 2 * _MARGIN_SYMBOLS) // 128) * 128
    return tuner.samples(place - _MARGIN_SYMBOLS, 2 * length, offset_hz)


def _blocks(tuner: Tuner, symbols: int) -> Iterator[tuple[float, int]]:
    for start, stop in tuner.spans:
        for first in range(0, length := int(stop - start) - SPAN, symbols):
            yield start + first, min(symbols, length - first)


def _strongest_blocks(tuner: Tuner) -> list[tuple[float, int]]:
    """Every other one is from anywhere, in case that the strongest hold something else."""
    blocks = list(_blocks(tuner, _FIRST_BLOCK_SYMBOLS))
    power = [
        np.var(tuner.recording.read(*(int(tuner.per_symbol * (place + end)) for end in (0, length))))
        for place, length in blocks
    ]
    strongest = np.argsort(power, kind="stable")[::-1][:_MOST_FIRST_BLOCKS]
    spread = np.linspace(0, len(blocks) - 1, len(strongest)).round().astype(int)
    # In steps of 7, the first few already lie all over the recording.
    spread = spread[np.argsort(np.arange(len(spread)) % 7, kind="stable")]
    order = dict.fromkeys(np.c_[strongest, spread].ravel())
    return [blocks[index] for index in order][:_MOST_FIRST_BLOCKS]


def _joined(parts: list[Candidates]) -> Candidates:
    return Candidates(*map(np.concatenate, zip(*parts, strict=True)))
