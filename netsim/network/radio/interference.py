"""The sum over each call's interferers in each of its bursts. Powers are in units of the noise.

The kernel takes one time slot of one TDMA frame at a time. It writes what each cell sends on each
carrier into a table that stays in the processor's cache, and every call that listens in that frame
reads its links from there, two to a SIMD value.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...runtime import simd
from ...runtime.elementary import larger
from ...runtime.jit import kernel
from .fading import Fading
from .multiframe import FRAMES
from .transmission import GMSK, TOTAL, Downlink

# After `TOTAL` and `GMSK`, a row of the table has the same cell's power on the two adjacent
# carriers, and on the stronger of those.
_ADJACENT, _STRONGER_SIDE = 2, 3
_ROW = 4

COCHANNEL, DOMINANT, ADJACENT, SECOND, STRONGEST, GMSK_SUM, OWN_GAIN, TOP_ADJACENT = range(8)
"""The columns of the sums: all co-channel power; the strongest part of one source that acts like
GMSK; all adjacent power; the second strongest and the strongest co-channel source; twice the power
of those that are GMSK; the faded gain from the serving cell; the strongest adjacent source."""

_AHEAD = 4
# Each gives two of eight links' gains, four times over.
_links_0_4, _links_1_5, _links_2_6, _links_3_7 = (
    simd.shuffle(*[link] * 4, *[link + 4] * 4) for link in range(4)
)
_swap_halves = simd.shuffle(4, 5, 6, 7, 0, 1, 2, 3)
_adjacent_only = simd.shuffle(8, 9, 2, 3, 12, 13, 14, 15)
_with_second = simd.shuffle(0, 1, 2, 8, 4, 5, 6, 7)
_with_tops = simd.shuffle(0, 9, 2, 3, 8, 5, 6, 11)
_with_gmsk = simd.shuffle(0, 1, 2, 3, 4, 9, 6, 7)
_with_gain = simd.shuffle(0, 1, 2, 3, 4, 5, 14, 7)


class Links(NamedTuple):
    """The paths to some calls; column 0 is from the serving cell."""

    call: Ints
    """(calls,): indices into the `Transmissions`."""
    cell: Ints
    """(calls, 1 + a multiple of 8), padded with -1."""
    gain: Floats
    """Likewise, over the noise in mW; 0 in the padding."""
    fading_start: Ints
    """(calls, 2): where the serving link and the first interferer begin in their pool."""
    fading_kind: Ints
    """(calls,): its row of the `Fading`."""
    background: Floats
    """(calls, 2): the mean power of all further cells, on the call's carrier and beside it. Each
    part acts as two equal, steady sources of balanced AQPSK."""


class InterferenceSums:
    """Keeps the kernel's work space from period to period."""

    def __init__(self, fading: Fading, adjacent_channels: bool) -> None:
        self._fading, self._leak = fading, np.float32(adjacent_channels)
        self._table = self._sums = np.zeros(0, np.float32)

    def __call__(
        self, downlink: Downlink, channel: Ints, links: Links, tdma_frame: Ints, bursts: Ints
    ) -> Floats:
        """(bursts, 8), valid until the next call. The calls are on these `channel`s, and listen
        in turn to so many `bursts` of those in `tdma_frame`."""
        if len(self._table) != _ROW * downlink.rows:
            self._table = np.zeros(_ROW * downlink.rows, np.float32)
        if len(self._sums) < simd.LANES * len(tdma_frame):
            self._sums = np.empty(2 * simd.LANES * len(tdma_frame), np.float32)
        sums = self._sums[: simd.LANES * len(tdma_frame)].reshape(-1, simd.LANES)
        slots, cells = len(downlink.state), len(downlink.first_trx) - 1
        trx, slot = np.divmod(channel // 3, slots)
        first_turn = np.zeros(slots * FRAMES + 2, np.int64)
        turns = np.empty((len(tdma_frame), 2), np.uint32)
        # The last column takes the padding.
        is_heard, groups = np.zeros((slots, cells + 1), bool), np.zeros(len(slot), np.uint32)
        _order(slot, links.cell, tdma_frame, bursts, first_turn, turns, is_heard, groups)
        cell_of = np.repeat(np.arange(cells, dtype=np.uint32), np.diff(downlink.first_trx))
        steady = links.background[:, [0, 0, 1, 1]] * np.float32([0.5, 0, 0.5, 0.5])
        calls = trx.astype(np.uint32), groups, np.ascontiguousarray(steady), *links[1:5]
        for each in np.flatnonzero(is_heard.any(axis=1)).tolist():
            senders = np.flatnonzero(is_heard[each].take(cell_of)).astype(np.uint32)
            _sum_up(
                (senders, cell_of, downlink.state[each], downlink.level_mw[each], self._leak),
                (downlink.carrier, downlink.row_of, self._table),
                calls,
                tuple(self._fading),
                (first_turn[each * FRAMES :], turns),
                sums,
            )
        return sums


@kernel
def _order(
    slot: Ints,
    link_cell: Ints,
    tdma_frame: Ints,
    bursts: Ints,
    first_turn: Ints,
    turns: Ints,
    is_heard: Ints,
    groups: Ints,
) -> None:
    """Sort the bursts by slot and frame into `turns` of (call, burst), mark the cells that are
    heard in each slot, and count each call's `groups` of eight interferers."""
    burst = np.uint64(0)
    for call in range(len(slot)):
        heard = 0
        for link in range(link_cell.shape[1]):
            is_heard[slot[call], link_cell[call, link]] = True
            heard += link_cell[call, link] >= 0
        groups[call] = (heard + simd.LANES - 2) // simd.LANES
        base = np.uint64(slot[call] * FRAMES + 2)
        for _ in range(bursts[call]):
            first_turn[base + tdma_frame[burst]] += 1
            burst += np.uint64(1)
    for instant in range(2, len(first_turn)):
        first_turn[instant] += first_turn[instant - 1]
    burst = np.uint64(0)
    for call in range(len(slot)):
        base = np.uint64(slot[call] * FRAMES + 1)
        for _ in range(bursts[call]):
            turn = np.uint64(first_turn[base + tdma_frame[burst]])
            first_turn[base + tdma_frame[burst]] += 1
            turns[turn, 0], turns[turn, 1] = call, burst
            burst += np.uint64(1)


@kernel
def _sum_up(
    sending: tuple[Ints, Ints, Ints, Floats, np.float32],
    spectrum: tuple[Ints, Ints, Floats],
    calls: tuple[Ints, Ints, Floats, Ints, Floats, Ints, Ints],
    fading: tuple[Floats, Ints, Ints],
    listening: tuple[Ints, Ints],
    sums: Floats,
) -> None:
    # Indices are unsigned, which spares the inner loops numba's test for negative ones.
    senders, cell_of, state, level_mw, leak = sending
    carrier_of, row_of, table = spectrum
    trx_of, groups, steady, link_cell, link_gain, fading_start, fading_kind = calls
    pool, layout, steps = fading
    first_turn, turns = listening
    u, zero = np.uint64, simd.splat(0)
    row_at, cell_at = row_of.ravel(), link_cell.ravel()
    written = np.empty(len(senders), np.uint64)
    column, run = np.empty(len(trx_of), np.int64), np.zeros(len(trx_of) + _AHEAD, np.uint64)
    own_gain = np.empty(len(trx_of), np.float32)
    for frame in range(FRAMES):
        first, count = first_turn[frame], first_turn[frame + 1] - first_turn[frame]
        if count == 0:
            continue
        for k in range(len(senders)):
            trx = senders[k]
            at = written[k] = u(_ROW) * row_of[carrier_of[trx, frame] + u(1), cell_of[trx]]
            sent = table[at + u(TOTAL)] = level_mw[trx, state[trx, frame], TOTAL]
            table[at + u(GMSK)] = level_mw[trx, state[trx, frame], GMSK]
            for side in (at - u(_ROW), at + u(_ROW)):
                table[side + u(_ADJACENT)] += leak * sent
                top = larger(table[side + u(_STRONGER_SIDE)], leak * sent)
                table[side + u(_STRONGER_SIDE)] = top
        for k in range(count):
            call = turns[u(first + k), 0]
            kind, carrier = fading_kind[call], carrier_of[trx_of[call], frame]
            step = steps[kind, frame] + layout[kind, 2] * carrier
            begin, last = layout[kind, 0], layout[kind, 1]
            own_gain[k] = link_gain[call, 0] * pool[begin + ((fading_start[call, 0] + step) & last)]
            run[k] = begin + ((fading_start[call, 1] + step) & last)
            column[k] = (carrier + 1) * row_of.shape[1]
        for k in range(count):
            for line in range(0, link_cell.shape[1] + 14, 16):
                simd.prefetch(pool, run[k + _AHEAD] + u(line))
            call, rows = turns[u(first + k), 0], column[k]
            link, faded_at = call * u(link_cell.shape[1]), run[k]
            at = u(_ROW) * row_at[u(rows + cell_at[link])]
            # The serving cell disturbs on the adjacent carriers only.
            own = _adjacent_only(simd.load_halves(table, at, at) * simd.splat(own_gain[k]), zero)
            top = simd.load_halves(steady, u(_ROW) * call, u(_ROW) * call)
            total, signed, second, top = top + own, zero, zero, simd.larger(top, own)
            link += u(1)
            for _ in range(groups[call]):
                faded = simd.load(link_gain, link) * simd.load(pool, faded_at)
                gains = (
                    _links_0_4(faded, faded),
                    _links_1_5(faded, faded),
                    _links_2_6(faded, faded),
                    _links_3_7(faded, faded),
                )
                for pair in range(4):
                    one = row_at[u(rows + cell_at[link + u(pair)])]
                    other = row_at[u(rows + cell_at[link + u(pair + 4)])]
                    arriving = gains[pair] * simd.load_halves(table, u(_ROW) * one, u(_ROW) * other)
                    power = abs(arriving)
                    total, signed = total + power, signed + arriving
                    second = simd.larger(simd.smaller(power, top), second)
                    top = simd.larger(power, top)
                link, faded_at = link + u(simd.LANES), faded_at + u(simd.LANES)
            beside = _swap_halves(top, top)
            second = simd.larger(second, simd.smaller(top, beside))
            second = simd.larger(second, _swap_halves(second, second))
            total = total + _swap_halves(total, total)
            gmsk = total + signed + _swap_halves(signed, signed)
            found = _with_tops(_with_second(total, second), simd.larger(top, beside))
            found = _with_gain(_with_gmsk(found, gmsk), simd.splat(own_gain[k]))
            simd.store(sums, u(simd.LANES) * turns[u(first + k), 1], found)
        for at in written:
            simd.store(table, at - u(_ROW), zero)
            simd.store(table, at, zero)
