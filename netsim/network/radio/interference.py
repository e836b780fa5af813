"""The sum over each call's interferers in each of its bursts. Powers are in units of the noise.

The kernel takes one time slot of one TDMA frame at a time. It writes what each cell sends on each
carrier into a table that stays in the processor's cache, and every call that listens in that frame
reads its links from there, two to a SIMD value.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...deployment.transceivers import Transceivers
from ...numerics.arrays import Bools, Floats, Ints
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

_SENT = np.dtype([("at", "u4"), ("total", "f4"), ("gmsk", "f4")])
_TURN = np.dtype(
    [*((name, "u4") for name in ("call", "burst", "groups", "column", "faded_at")), ("own_gain", "f4")]
)
"""A burst that a call listens to; it has so many `groups` of eight interferers."""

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
    """Keeps the kernels' work space from period to period."""

    def __init__(self, transceivers: Transceivers, fading: Fading, adjacent_channels: bool) -> None:
        self._fading, self._leak = fading, np.float32(adjacent_channels)
        self._cell_of, self._cells = transceivers.cell, len(transceivers.first) - 1
        self._column = (_ROW * transceivers.column_of).astype(np.uint32)
        # An odd number of rows spreads the cells over the cache. The first cell is the padding's.
        self._width = _ROW * (transceivers.columns | 1)
        self._table = np.zeros((self._cells + 1) * self._width, np.float32)
        self._spaces: dict[Any, NDArray[Any]] = {}

    def __call__(
        self, downlink: Downlink, channel: Ints, links: Links, tdma_frame: Ints, first: Ints
    ) -> Floats:
        """(bursts, 8), valid until the next call. The calls are on these `channel`s, and listen
        to the bursts of `tdma_frame` from their `first` on."""
        sums = self._space(np.float32, simd.LANES * len(tdma_frame))
        trx, slot = np.divmod(channel // 3, len(downlink.state))
        link_at = (links.cell + 1).view(np.uint32) * np.uint32(self._width)
        steady = links.background.take([0, 0, 1, 1], axis=1) * np.float32([0.5, 0, 0.5, 0.5])
        for each in np.flatnonzero(np.bincount(slot)).tolist():
            calls, is_heard = np.flatnonzero(slot == each), np.zeros(self._cells + 1, bool)
            turns, turn_ends = self._space(_TURN, FRAMES * (len(calls) | 1) + _AHEAD), _ends()
            _list_turns(
                (calls, trx, links.cell, links.gain, links.fading_start, links.fading_kind),
                (tdma_frame, first, downlink.carrier, self._column),
                tuple(self._fading),
                (is_heard, turns, turn_ends),
            )
            senders = np.flatnonzero(is_heard.take(self._cell_of))
            sent, sent_ends = self._space(_SENT, FRAMES * (len(senders) + 1 | 1)), _ends()
            _list_sent(
                (senders, self._width * (self._cell_of[senders] + 1), self._column),
                (downlink.state[each], downlink.level_mw[each], downlink.carrier),
                sent,
                sent_ends,
            )
            _sum_up(
                (sent, sent_ends, self._leak, self._table),
                (turns, turn_ends, self._fading.pool),
                (link_at.ravel(), links.gain, steady),
                sums,
            )
        return sums.reshape(-1, simd.LANES)

    def _space(self, kind: Any, length: int) -> NDArray[Any]:
        if len(self._spaces.get(kind, ())) < length:
            self._spaces[kind] = np.zeros(length + length // 4, kind)
        return self._spaces[kind][:length]


def _ends() -> Ints:
    """Each frame has an equal stretch of a list, and this tells how far that is filled."""
    return np.empty(FRAMES, np.uint64)


# Indices are unsigned throughout, which spares the loops numba's test for negative ones.
_u = np.uint64


@kernel
def _list_turns(
    listeners: tuple[Ints, Ints, Ints, Floats, Ints, Ints],
    bursts: tuple[Ints, Ints, Ints, Ints],
    fading: tuple[Floats, Ints, Ints],
    out: tuple[Bools, Any, Ints],
) -> None:
    """The bursts of one slot's calls by frame, and the cells that are heard in it."""
    calls, trx_of, link_cell, link_gain, fading_start, fading_kind = listeners
    tdma_frame, first, carrier_of, column_of = bursts
    pool, layout, steps = fading
    is_heard, turns, ends = out
    for frame in range(FRAMES):
        ends[frame] = frame * (len(turns) // FRAMES)
    for call in calls:
        heard = 0
        for link in range(link_cell.shape[1]):
            is_heard[link_cell[call, link]] = True
            heard += link_cell[call, link] >= 0
        trx, kind, gain = _u(trx_of[call]), fading_kind[call], link_gain[call, 0]
        begin, last, next_carrier = layout[kind, 0], layout[kind, 1], layout[kind, 2]
        own_start, others_start = fading_start[call, 0], fading_start[call, 1]
        groups = (heard + simd.LANES - 2) // simd.LANES
        for burst in range(_u(first[call]), _u(first[call + 1])):
            frame = tdma_frame[burst]
            carrier, turn = carrier_of[trx, frame], turns[ends[frame]]
            step = steps[kind, frame] + next_carrier * carrier
            ends[frame] += _u(1)
            turn.call, turn.burst, turn.groups, turn.column = call, burst, groups, column_of[carrier]
            turn.faded_at = begin + ((others_start + step) & last)
            turn.own_gain = gain * pool[begin + ((own_start + step) & last)]


@kernel
def _list_sent(
    who: tuple[Ints, Ints, Ints], downlink: tuple[Ints, Floats, Ints], sent: Any, ends: Ints
) -> None:
    """The bursts that some transceivers send in one slot, by frame."""
    senders, cell_at, column_of = who
    state, level_mw, carrier_of = downlink
    for frame in range(FRAMES):
        ends[frame] = frame * (len(sent) // FRAMES)
    for k in range(len(senders)):
        trx, at = _u(senders[k]), _u(cell_at[k])
        levels = level_mw[trx].ravel()
        for frame in range(FRAMES):
            level, end = _u(2) * state[trx, frame], ends[frame]
            total, gmsk = levels[level + _u(TOTAL)], levels[level + _u(GMSK)]
            burst, row = sent[end], at + column_of[carrier_of[trx, frame]]
            burst.at, burst.total, burst.gmsk = row, total, gmsk
            ends[frame] = end + _u(total > 0)


@kernel
def _sum_up(
    sending: tuple[Any, Ints, np.float32, Floats],
    listening: tuple[Any, Ints, Floats],
    links: tuple[Ints, Floats, Floats],
    sums: Floats,
) -> None:
    sent, sent_ends, leak, table = sending
    turns, turn_ends, pool = listening
    link_at, link_gain, steady = links
    zero, width = simd.splat(0), _u(link_gain.shape[1])
    for frame in range(FRAMES):
        first_sent, first_turn = frame * (len(sent) // FRAMES), frame * (len(turns) // FRAMES)
        for k in range(_u(first_sent), sent_ends[frame]):
            at, total_mw = _u(sent[k].at), sent[k].total
            table[at + _u(TOTAL)], table[at + _u(GMSK)] = total_mw, sent[k].gmsk
            for side in (at - _u(_ROW), at + _u(_ROW)):
                table[side + _u(_ADJACENT)] += leak * total_mw
                stronger_mw = larger(table[side + _u(_STRONGER_SIDE)], leak * total_mw)
                table[side + _u(_STRONGER_SIDE)] = stronger_mw
        for k in range(_u(first_turn), turn_ends[frame]):
            turn, soon_at = turns[k], turns[k + _u(_AHEAD)].faded_at
            link, column, faded_at = turn.call * width, _u(turn.column), _u(turn.faded_at)
            at, own_gain = column + link_at[link], simd.splat(turn.own_gain)
            # The serving cell disturbs on the adjacent carriers only.
            own = _adjacent_only(simd.load_halves(table, at, at) * own_gain, zero)
            top = simd.load_halves(steady, _u(_ROW) * turn.call, _u(_ROW) * turn.call)
            total, signed, second, top = top + own, zero, zero, simd.larger(top, own)
            simd.prefetch(pool, soon_at)
            for lane in range(_u(0), _u(simd.LANES) * turn.groups, _u(simd.LANES)):
                simd.prefetch(pool, soon_at + lane + _u(simd.LANES - 1))
                first = link + lane + _u(1)
                faded = simd.load(link_gain, first) * simd.load(pool, faded_at + lane)
                gains = (
                    _links_0_4(faded, faded),
                    _links_1_5(faded, faded),
                    _links_2_6(faded, faded),
                    _links_3_7(faded, faded),
                )
                for pair in range(4):
                    one, other = link_at[first + _u(pair)], link_at[first + _u(pair + 4)]
                    arriving = gains[pair] * simd.load_halves(table, column + one, column + other)
                    power = abs(arriving)
                    total, signed = total + power, signed + arriving
                    second = simd.larger(simd.smaller(power, top), second)
                    top = simd.larger(power, top)
            beside = _swap_halves(top, top)
            second = simd.larger(second, simd.smaller(top, beside))
            second = simd.larger(second, _swap_halves(second, second))
            total = total + _swap_halves(total, total)
            gmsk = total + signed + _swap_halves(signed, signed)
            found = _with_tops(_with_second(total, second), simd.larger(top, beside))
            found = _with_gain(_with_gmsk(found, gmsk), own_gain)
            simd.store(sums, _u(simd.LANES) * turn.burst, found)
        for k in range(_u(first_sent), sent_ends[frame]):
            simd.store(table, sent[k].at - _u(_ROW), zero)
            simd.store(table, sent[k].at, zero)
