"""The carrier's offset, roughly, and whether I and Q are swapped."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..gsm.constants import SYMBOL_RATE_HZ
from ..link.front_end import channel_filter
from ..numerics.arrays import Complexes, Floats, Ints
from ..runtime.progress import Report
from .reception import near_one
from .search import (
    CLEAN,
    SURE,
    WEAK,
    Candidates,
    apart,
    block_samples,
    blocks_of,
    joined,
    real_pairs,
    scanned,
)
from .templates import BIT_0_LEAD, PAIR, best_fit, tail_fit, training_rows
from .tuner import Tuner

LARGEST_OFFSET_HZ = 60e3

# Training lasts 85 us, so an offset of half this step costs 5 % of the share.
_OFFSET_STEP_HZ = 3e3
# Some codes look roughly like others that are up to 105 kHz away.
_WIDEST_OFFSET_HZ = LARGEST_OFFSET_HZ + 105e3
_FIRST_BLOCK_SYMBOLS, _MOST_FIRST_BLOCKS, _ENOUGH_BURSTS = 1 << 11, 32, 8
_RIVAL_EVIDENCE, _SWAP_MARGIN = 0.6, 0.5


class Lock(NamedTuple):
    offset_hz: float
    """Of the samples as they are once a swap is undone."""
    is_swapped: bool
    bursts: Candidates

    @property
    def pairs(self) -> Ints:
        return np.unique(PAIR[self.bursts.template])

    @property
    def evidence(self) -> float:
        return float(np.log((1 - WEAK) / (1 - self.bursts.share).clip(1e-3)).sum())


def acquire(tuner: Tuner, expected_pairs: Ints, report: Report) -> Lock | None:
    """The offset and the sense of rotation at which the clearest bursts appear, if any do.

    Each is tried on the strongest pieces of the recording, until a few bursts agree.
    `expected_pairs` are those of the known bits.
    """
    blocks, locks = _strongest_blocks(tuner), []
    for done, every in enumerate(_locks(tuner, blocks, LARGEST_OFFSET_HZ), 1):
        report(done / len(blocks))
        locks = [lock for lock in every if lock.evidence and not _is_image(tuner, lock)]
        if locks and len(locks[0].bursts.place) >= _ENOUGH_BURSTS:
            break
    if not locks or _is_likeness(tuner, best := locks[0], blocks):
        return None
    rival = next((lock for lock in locks if lock.is_swapped != best.is_swapped), None)
    if rival is None or rival.evidence < _RIVAL_EVIDENCE * best.evidence:
        return best
    straight, swapped = (rival, best) if best.is_swapped else (best, rival)
    return _of_twins(tuner, straight, swapped, expected_pairs)


def _is_image(tuner: Tuner, lock: Lock) -> bool:
    """Whether the same symbols are stronger half a symbol rate away, in the other sense.

    The flank of any GMSK signal passes for a swapped one there.
    """
    shares, energies = [], []
    for shift_hz in (0, -SYMBOL_RATE_HZ / 2, SYMBOL_RATE_HZ / 2):
        other = Lock(shift_hz - lock.offset_hz, not lock.is_swapped, lock.bursts)
        windows = _windows(tuner, other if shift_hz else lock).astype(complex)
        scale = np.abs(windows).max() or 1.0
        rows = training_rows(channel_filter(windows / scale))
        shares.append(np.median(best_fit(windows / scale, PAIR[lock.bursts.template]).share))
        energies.append(scale * np.linalg.norm(rows))
    return any(shares[at] > WEAK and energies[at] > energies[0] for at in (1, 2))


def _is_likeness(tuner: Tuner, lock: Lock, blocks: list[tuple[float, int]]) -> bool:
    """Whether the bursts, if they are dim, are those of a clear signal beyond the range."""
    if np.median(lock.bursts.share) > CLEAN:
        return False
    at = lock.bursts.place + BIT_0_LEAD
    blocks = [(first, n) for first, n in blocks if np.any((at >= first) & (at < first + n))]
    *_, wider = _locks(tuner, blocks, _WIDEST_OFFSET_HZ)
    return wider[0].evidence > 2 * lock.evidence and bool(np.median(wider[0].bursts.share) > CLEAN)


def _of_twins(tuner: Tuner, straight: Lock, swapped: Lock, expected_pairs: Ints) -> Lock:
    """A swap turns codes 0, 1 and 4 of set 1 exactly into 3, 2 and 6, a symbol aside, and 4 of
    set 2 into 6. Only the rest of a burst tells which it is."""
    is_expected = [np.isin(lock.pairs, expected_pairs).any() for lock in (straight, swapped)]
    if is_expected[0] != is_expected[1]:
        return straight if is_expected[0] else swapped
    fits = [
        tail_fit(near_one(_windows(tuner, lock)), lock.bursts.template)
        for lock in (straight, swapped)
    ]
    return swapped if (fits[1].mean() - fits[0].mean()) * len(fits[1]) > _SWAP_MARGIN else straight


def _windows(tuner: Tuner, lock: Lock) -> Complexes:
    offset_hz = -lock.offset_hz if lock.is_swapped else lock.offset_hz
    windows = tuner.windows(lock.bursts.place, np.full(len(lock.bursts.place), offset_hz))
    return windows.conj() if lock.is_swapped else windows


def _locks(tuner: Tuner, blocks: list[tuple[float, int]], most_hz: float) -> Iterator[list[Lock]]:
    """After each block, every offset in both senses, the best first."""
    offsets_hz = np.arange(-most_hz, most_hz + 1, _OFFSET_STEP_HZ)
    trials = [(float(each), swapped) for swapped in (False, True) for each in offsets_hz]
    seen: list[list[Candidates]] = [[] for _ in trials]
    energies: list[list[Floats]] = [[] for _ in trials]
    for place, symbols in blocks:
        samples, locks = block_samples(tuner, place, symbols, 0.0), []
        spectra = np.fft.fft(samples), np.fft.fft(samples.conj())
        for found, levels, (offset_hz, swapped) in zip(seen, energies, trials, strict=True):
            candidates, energy = scanned(spectra[swapped], offset_hz, place, symbols, SURE)
            found.append(candidates)
            levels.append(energy)
            bursts = apart(joined(found))
            is_real = np.isin(PAIR[bursts.template], real_pairs(bursts, np.concatenate(levels)))
            locks.append(Lock(offset_hz, swapped, bursts.only(is_real)))
        yield sorted(locks, key=lambda lock: -lock.evidence)


def _strongest_blocks(tuner: Tuner) -> list[tuple[float, int]]:
    """Every other one is from anywhere, in case that the strongest hold something else."""
    blocks = list(blocks_of(tuner, _FIRST_BLOCK_SYMBOLS))
    power = [
        np.var(
            tuner.recording.read(*(int(tuner.per_symbol * (place + end)) for end in (0, length)))
        )
        for place, length in blocks
    ]
    strongest = np.argsort(power, kind="stable")[::-1][:_MOST_FIRST_BLOCKS]
    spread = np.linspace(0, len(blocks) - 1, len(strongest)).round().astype(int)
    # In steps of 7, the first few already lie all over the recording.
    spread = spread[np.argsort(np.arange(len(spread)) % 7, kind="stable")]
    order = dict.fromkeys(np.c_[strongest, spread].ravel())
    return [blocks[index] for index in order][:_MOST_FIRST_BLOCKS]
