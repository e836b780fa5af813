"""What each call receives in each of its bursts. Powers are in units of the noise."""

from typing import Any, NamedTuple

import numpy as np

from ...contracts import BurstDetails, BurstPowers
from ...numerics.arrays import Floats, Ints
from ...runtime.jit import kernel
from . import simd as simd
from .fading import POOL_BITS
from .multiframe import FRAMES, BurstList, list_bursts
from .transmission import ADJACENT, GMSK, STRONGER_SIDE, TOTAL, Downlink, Transmissions

_GOLDEN = 0x9E3779B97F4A7C15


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
    """(calls, 108): how far along its fading pool each link has come in each TDMA frame."""
    background: Floats
    """(calls, 2): the mean power of all further cells, on the call's carrier and beside it. Each
    part acts as two equal, steady sources of balanced AQPSK."""


class Hearing(NamedTuple):
    """How some calls of one rate and one type of handset listen."""

    pool: Floats
    carrier_stride: int
    """From one carrier to the next in the fading `pool`."""
    adjacent_weight: float
    efficiency: float
    """The share of the wanted power that the handset's implementation loss leaves."""
    with_control: bool
    """Whether SID and SACCH bursts are received too."""


class Reception(NamedTuple):
    bursts: BurstPowers
    """Those of `listed`. The wanted power is after the handset's loss."""
    listed: BurstList
    frame_owner: Ints
    sums: Floats
    """(calls, 6), over the bursts of speech: their number, wanted power at the antenna,
    disturbance, channel and own transmit power, and AQPSK bursts."""
    itemised: "Itemiser"

    @property
    def frames(self) -> Ints:
        return self.listed.frames

    def speech_bursts(self, owner: int) -> Ints:
        return self.listed.first[owner] + np.arange(self.listed.speech[owner])


def receive(downlink: Downlink, calls: Transmissions, links: Links, hearing: Hearing) -> Reception:
    listed = list_bursts(calls.schedule, links.call, hearing.with_control)
    powers = np.empty((9, len(listed.tdma_frame)), dtype=np.float32)
    sums = np.zeros((len(links.call), 6))
    _receive(downlink, calls, links, hearing, listed, powers, sums)
    itemiser = Itemiser(downlink, calls, links, hearing, listed)
    wanted, scpir_db, dominant, other, adjacent, weaker, weaker_adjacent, gmsk, aqpsk = powers
    noise = np.ones(len(wanted), dtype=np.float32)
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
        gmsk,
        aqpsk,
    )
    frame_owner = np.arange(len(links.call)).repeat(listed.frame_count)
    return Reception(bursts, listed, frame_owner, sums, itemiser)


class Itemiser(NamedTuple):
    """The terms of the kernel's sums, one by one. Valid until the next period is sent."""

    downlink: Downlink
    calls: Transmissions
    links: Links
    hearing: Hearing
    listed: BurstList

    def by_link(self, bursts: Ints) -> BurstDetails:
        """Column `3 * link + 1 + carrier offset` is what that link's cell sends there. The
        background's sources follow as two more links."""
        downlink, links, slots = self.downlink, self.links, len(self.downlink.sent_mw)
        owner = self.listed.first.searchsorted(bursts, side="right") - 1
        instant, pool = self.listed.tdma_frame[bursts], self.hearing.pool
        trx, slot = np.divmod(self.calls.channel[links.call[owner]] // 3, slots)
        carrier, cell = downlink.carrier[trx, instant].astype(int), links.cell[owner]
        mixed = (cell + 1).astype(np.uint64) * np.uint64(_GOLDEN) * links.fading_seed[owner, None]
        step = links.fading_step[owner, instant] + self.hearing.carrier_stride * carrier
        start = (mixed >> np.uint64(64 - POOL_BITS)).astype(int)
        fading = pool[(start + step[:, None]) % len(pool)]

        offsets = np.array([-1, 0, 1])
        rows = downlink.row_of[carrier[:, None, None] + 1 + offsets, cell[..., None]]
        sent = np.abs(downlink.sent_mw[slot[:, None, None], instant[:, None, None], rows])
        power = sent[..., TOTAL] * (links.gain[owner] * fading * (cell >= 0))[..., None]
        power[:, 0, 1] = 0
        power[..., ::2] *= self.hearing.adjacent_weight > 0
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
    hearing: Hearing,
    listed: BurstList,
    powers: Floats,
    sums: Floats,
) -> None:
    # Indices are unsigned, which spares the inner loops numba's test for negative ones.
    sent_mw, row_of, carriers = downlink
    channel, partner, power_mw, scpir_db, share, alone_mw, plan = calls
    heard_calls, link_cell, link_gain, fading_seed, fading_step, background = links
    pool, carrier_stride, adjacent_weight, efficiency, _ = hearing
    sends, tdma_frame, slots, rows = plan.sends, listed.tdma_frame, len(sent_mw), sent_mw.shape[2]
    row_at, zero, one, last = row_of.ravel(), np.float32(0), np.uint64(1), np.uint64(len(pool) - 1)
    cell, start = np.empty(link_cell.shape[1], np.uint64), np.empty(link_cell.shape[1], np.uint64)
    gain, half_background = np.empty(link_cell.shape[1], np.float32), np.zeros(4, np.float32)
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
        trx, slot = divmod(channel[call] // 3, slots)
        carrier_in, step_in, other_call = carriers[trx], fading_step[i], partner[call]
        bursts, shared = listed.speech[i], 0
        speech_end = np.uint64(listed.first[i] + bursts)
        wanted_sum = cochannel_sum = adjacent_sum = zero
        for burst in range(np.uint64(listed.first[i]), np.uint64(listed.first[i + 1])):
            frame = np.uint64(tdma_frame[burst])
            both = other_call >= 0 and sends[other_call, frame]
            carrier = np.uint64(carrier_in[frame])
            step = step_in[frame] + np.uint64(carrier_stride) * carrier
            column = (carrier + one) * np.uint64(row_of.shape[1])
            now = (np.uint64(slot * FRAMES) + frame) * np.uint64(rows)

            own_gain = gain[0] * pool[(start[0] + step) & last]
            own = simd.load(sent_mw, now + row_at[column + cell[0]], own_gain)
            total, top, second = simd.add(steady, steady), steady, steady
            signed = total
            for link in range(one, np.uint64(heard)):
                faded = gain[link] * pool[(start[link] + step) & last]
                arriving = simd.load(sent_mw, now + row_at[column + cell[link]], faded)
                power = simd.magnitude(arriving)
                total, signed = simd.add(total, power), simd.add(signed, arriving)
                second = simd.larger(simd.smaller(power, top), second)
                top = simd.larger(power, top)

            # The serving cell disturbs on the adjacent carriers only.
            adjacent = simd.lane(total, ADJACENT) + simd.lane(own, ADJACENT)
            top_adjacent = simd.lane(simd.larger(top, own), STRONGER_SIDE)
            dominant = simd.lane(top, GMSK)
            other = _larger(simd.lane(total, TOTAL) - dominant, zero)
            top_other = _larger(simd.lane(top, TOTAL) - dominant, simd.lane(second, TOTAL))
            gmsk = np.float32(0.5) * (simd.lane(total, GMSK) + simd.lane(signed, GMSK))
            wanted = own_gain * (power_mw[call] if both else alone_mw[call])
            powers[0, burst] = np.float32(efficiency) * wanted
            powers[1, burst] = scpir_db[call] if both else np.float32(np.inf)
            powers[2, burst], powers[3, burst], powers[4, burst] = dominant, other, adjacent
            powers[5, burst] = _larger(other - top_other, zero)
            powers[6, burst] = _larger(adjacent - top_adjacent, zero)
            powers[7, burst] = gmsk
            powers[8, burst] = _larger(simd.lane(total, TOTAL) - gmsk, zero)
            if burst < speech_end:
                shared += both
                wanted_sum += wanted
                cochannel_sum += dominant + other
                adjacent_sum += adjacent
        lone_mw = (bursts - shared) * alone_mw[call]
        sums[i, 0], sums[i, 1], sums[i, 5] = bursts, wanted_sum, shared
        sums[i, 2] = bursts + cochannel_sum + adjacent_weight * adjacent_sum
        sums[i, 3] = lone_mw + shared * power_mw[call]
        sums[i, 4] = lone_mw + shared * power_mw[call] * share[call]


@kernel
def _larger(one: np.float32, other: np.float32) -> np.float32:
    """One instruction, where `max` takes several to care for NaN."""
    return one if one > other else other
