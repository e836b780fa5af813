"""What each call receives in each of its bursts. Powers are in units of the noise."""

from typing import Any, NamedTuple

import numpy as np

from ...contracts import BurstDetails, BurstPowers
from ...deployment.transceivers import FULL_RATE
from ...numerics.arrays import Floats, Ints
from ...runtime.jit import kernel
from . import simd as simd
from .fading import POOL_BITS
from .transmission import (
    ADJACENT,
    BLOCKS,
    BURSTS,
    GMSK,
    STRONGER_SIDE,
    TOTAL,
    Downlink,
    Transmissions,
)

_GOLDEN = 0x9E3779B97F4A7C15
_CARRIER_STRIDE = 100_003


class Links(NamedTuple):
    """The paths to some calls; column 0 is from the serving cell."""

    call: Ints
    """(calls,): indices into the `Transmissions`."""
    cell: Ints
    """(calls, links), padded with -1."""
    gain: Floats
    """(calls, links), over the noise in mW."""
    fading_seed: Ints
    fading_step: Ints
    """(calls, 100): how far along its fading pool each link has come in each burst."""
    background: Floats
    """(calls, 2): the mean power of all further cells, on the call's carrier and beside it. Each
    part acts as two equal, steady sources of balanced AQPSK."""


class Reception(NamedTuple):
    bursts: BurstPowers
    """Those that were sent, call after call."""
    frames: Ints
    frame_owner: Ints
    burst_owner: Ints
    sums: Floats
    """(calls, 6): bursts, wanted power, disturbance, channel and own transmit power, and AQPSK
    bursts."""
    itemised: "Itemiser"


def receive(
    downlink: Downlink,
    calls: Transmissions,
    links: Links,
    pool: Floats,
    by_carrier: bool,
    adjacent_weight: float,
) -> Reception:
    """For calls of one rate. With `by_carrier`, each carrier has its own fading."""
    per_block = 4 if calls.channel[links.call[0]] % 3 == FULL_RATE else 2
    talking = calls.talking[links.call]
    blocks, whole = talking.sum(axis=1), (talking[:, 1:] & talking[:, :-1]).sum(axis=1)
    powers = np.empty((7, per_block * blocks.sum()), dtype=np.float32)
    instant = np.empty(powers.shape[1], dtype=np.uint32)
    frames = np.empty((whole.sum(), 2 * per_block), dtype=np.int64)
    sums = np.zeros((len(talking), 6))
    stride = _CARRIER_STRIDE * by_carrier
    _receive(downlink, calls, links, pool, stride, adjacent_weight, (powers, instant, frames, sums))
    owners = np.arange(len(talking))
    burst_owner = owners.repeat(per_block * blocks)
    itemiser = Itemiser(
        downlink, calls, links, pool, stride, burst_owner, instant, bool(adjacent_weight)
    )
    wanted, scpir_db, dominant, other, adjacent, weaker, weaker_adjacent = powers
    noise = np.ones(len(instant), dtype=np.float32)
    bursts = BurstPowers(
        wanted,
        scpir_db,
        dominant,
        other,
        adjacent,
        noise,
        weaker,
        weaker_adjacent,
        itemiser.strongest_first,
    )
    return Reception(bursts, frames, owners.repeat(whole), burst_owner, sums, itemiser)


class Itemiser(NamedTuple):
    """The terms of the kernel's sums, one by one. Valid until the next period is sent."""

    downlink: Downlink
    calls: Transmissions
    links: Links
    pool: Floats
    carrier_stride: int
    owner: Ints
    instant: Ints
    with_adjacent: bool

    def by_link(self, bursts: Ints) -> BurstDetails:
        """Column `3 * link + 1 + carrier offset` is what that link's cell sends there. The
        background's sources follow as two more links."""
        downlink, links, slots = self.downlink, self.links, len(self.downlink.sent_mw)
        owner, instant = self.owner[bursts], self.instant[bursts]
        trx, slot = np.divmod(self.calls.channel[links.call[owner]] // 3, slots)
        carrier, cell = downlink.carrier[trx, instant].astype(int), links.cell[owner]
        mixed = (cell + 1).astype(np.uint64) * np.uint64(_GOLDEN) * links.fading_seed[owner, None]
        step = links.fading_step[owner, instant] + self.carrier_stride * carrier
        start = (mixed >> np.uint64(64 - POOL_BITS)).astype(int)
        fading = self.pool[(start + step[:, None]) % len(self.pool)]

        offsets = np.array([-1, 0, 1])
        rows = downlink.row_of[carrier[:, None, None] + 1 + offsets, cell[..., None]]
        sent = downlink.sent_mw[slot[:, None, None], instant[:, None, None], rows]
        power = sent[..., TOTAL] * (links.gain[owner] * fading * (cell >= 0))[..., None]
        power[:, 0, 1] = 0
        power[..., ::2] *= self.with_adjacent
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = (sent[..., TOTAL] + sent[..., GMSK]) / (
                sent[..., TOTAL] - sent[..., GMSK]
            ).clip(0)
            scpir_db = np.where(power > 0, 10 * np.log10(ratio), np.inf)
        cochannel, adjacent = links.background[owner].T / 2
        nothing = np.zeros_like(adjacent)
        steady = np.c_[adjacent, cochannel, nothing, nothing, cochannel, adjacent]
        shape = (len(bursts), 3 * cell.shape[1])
        return BurstDetails(
            fading[:, 0],
            np.c_[power.reshape(shape), steady],
            np.c_[fading.repeat(3, axis=1), np.ones_like(steady)],
            np.c_[scpir_db.reshape(shape), np.where(steady > 0, 0, np.inf)],
            np.resize(offsets, (len(bursts), shape[1] + steady.shape[1])),
        )

    def strongest_first(self, bursts: Ints) -> BurstDetails:
        every = self.by_link(bursts)
        width = np.count_nonzero(every.power, axis=1).max(initial=0)
        order = np.argsort(-every.power, axis=1)[:, :width]
        columns: Any = (every.power, every.fading, every.scpir_db, every.carrier_offset)
        power, fading, scpir_db, offset = (np.take_along_axis(each, order, 1) for each in columns)
        return BurstDetails(every.wanted_fading, power, fading, scpir_db, offset)


@kernel
def _receive(
    downlink: Downlink,
    calls: Transmissions,
    links: Links,
    pool: Floats,
    carrier_stride: int,
    adjacent_weight: float,
    results: tuple[Floats, Ints, Ints, Floats],
) -> None:
    # Indices are unsigned, which spares the inner loops numba's test for negative ones.
    sent_mw, row_of, carriers, is_bcch = downlink
    channel, partner, power_mw, scpir_db, share, talking = calls
    heard_calls, link_cell, link_gain, fading_seed, fading_step, background = links
    powers, instant, frames, sums = results
    slots, per_block, rows = len(sent_mw), frames.shape[1] // 2, sent_mw.shape[2]
    row_at, zero, one, last = row_of.ravel(), np.float32(0), np.uint64(1), np.uint64(len(pool) - 1)
    cell, start = np.empty(link_cell.shape[1], np.uint64), np.empty(link_cell.shape[1], np.uint64)
    gain, count, frame = np.empty(link_cell.shape[1], np.float32), np.uint64(0), 0
    half_background = np.zeros(4, np.float32)
    for i, call in enumerate(heard_calls):
        half_background[TOTAL] = background[i, 0] / 2
        half_background[ADJACENT] = half_background[STRONGER_SIDE] = background[i, 1] / 2
        steady = simd.load(half_background, np.uint64(0), np.float32(1))
        heard = 0
        while heard < len(cell) and link_cell[i, heard] >= 0:
            cell[heard], gain[heard] = link_cell[i, heard], link_gain[i, heard]
            mixed = (cell[heard] + one) * np.uint64(_GOLDEN) * fading_seed[i]
            start[heard] = mixed >> np.uint64(64 - POOL_BITS)
            heard += 1
        time_slot, part = divmod(channel[call], 3)
        trx, slot = divmod(time_slot, slots)
        first_burst, spacing = (0, 1) if part == FULL_RATE else (part, 2)
        alone_mw = power_mw[call] if is_bcch[trx] else power_mw[call] * share[call]
        carrier_in, step_in = carriers[trx], fading_step[i]
        blocks = shared_blocks = 0
        wanted_sum = cochannel_sum = adjacent_sum = zero
        for block in range(BLOCKS):
            if not talking[call, block]:
                continue
            if block and talking[call, block - 1]:
                for k in range(2 * per_block):
                    frames[frame, k] = np.int64(count) - per_block + k
                frame += 1
            both = partner[call] >= 0 and talking[partner[call], block]
            tx_mw, imbalance_db = (
                (power_mw[call], scpir_db[call]) if both else (alone_mw, np.float32(np.inf))
            )
            blocks, shared_blocks = blocks + 1, shared_blocks + both
            for k in range(per_block):
                burst = np.uint64(4 * block + first_burst + spacing * k)
                carrier = np.uint64(carrier_in[burst])
                step = step_in[burst] + np.uint64(carrier_stride) * carrier
                column = (carrier + one) * np.uint64(row_of.shape[1])
                now = (np.uint64(slot * BURSTS) + burst) * np.uint64(rows)

                own_gain = gain[0] * pool[(start[0] + step) & last]
                own = simd.load(sent_mw, now + row_at[column + cell[0]], own_gain)
                total, top, second = simd.add(steady, steady), steady, steady
                for link in range(one, np.uint64(heard)):
                    faded = gain[link] * pool[(start[link] + step) & last]
                    power = simd.load(sent_mw, now + row_at[column + cell[link]], faded)
                    total = simd.add(total, power)
                    second = simd.larger(simd.smaller(power, top), second)
                    top = simd.larger(power, top)

                # The serving cell disturbs on the adjacent carriers only.
                adjacent = simd.lane(total, ADJACENT) + simd.lane(own, ADJACENT)
                top_adjacent = simd.lane(simd.larger(top, own), STRONGER_SIDE)
                dominant = simd.lane(top, GMSK)
                other = _larger(simd.lane(total, TOTAL) - dominant, zero)
                top_other = _larger(simd.lane(top, TOTAL) - dominant, simd.lane(second, TOTAL))
                powers[0, count], powers[1, count] = own_gain * tx_mw, imbalance_db
                powers[2, count], powers[3, count], powers[4, count] = dominant, other, adjacent
                powers[5, count] = _larger(other - top_other, zero)
                powers[6, count] = _larger(adjacent - top_adjacent, zero)
                instant[count] = burst
                count += one
                wanted_sum += own_gain * tx_mw
                cochannel_sum += dominant + other
                adjacent_sum += adjacent
        bursts, shared = per_block * blocks, per_block * shared_blocks
        sums[i, 0], sums[i, 1], sums[i, 5] = bursts, wanted_sum, shared
        sums[i, 2] = bursts + cochannel_sum + adjacent_weight * adjacent_sum
        sums[i, 3] = (bursts - shared) * alone_mw + shared * power_mw[call]
        sums[i, 4] = (bursts - shared) * alone_mw + shared * power_mw[call] * share[call]


@kernel
def _larger(one: np.float32, other: np.float32) -> np.float32:
    """One instruction, where `max` takes several to care for NaN."""
    return one if one > other else other
