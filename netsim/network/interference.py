"""What each call receives in each of its bursts. Powers are in units of the noise."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..contracts import BurstDetails, BurstPowers
from ..jit import kernel
from .air import ADJACENT, BLOCKS, BURSTS, GMSK, TOTAL, OnAir, Transmissions
from .random_fields import POOL_BITS
from .transceivers import FULL_RATE

_POOL_MASK = (1 << POOL_BITS) - 1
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
    air: OnAir, calls: Transmissions, links: Links, pool: Floats, by_carrier: bool, adjacent_weight: float
) -> Reception:
    """For calls of one rate. With `by_carrier`, each carrier has its own fading."""
    per_block = 4 if calls.channel[links.call[0]] % 3 == FULL_RATE else 2
    talking = calls.talking[links.call]
    blocks, whole = talking.sum(axis=1), (talking[:, 1:] & talking[:, :-1]).sum(axis=1)
    powers = np.zeros((5, per_block * blocks.sum()), dtype=np.float32)
    instant = np.empty(powers.shape[1], dtype=np.uint32)
    frames = np.empty((whole.sum(), 2 * per_block), dtype=np.int64)
    sums = np.zeros((len(talking), 6))
    stride = _CARRIER_STRIDE * by_carrier
    _receive(air, calls, links, pool, stride, adjacent_weight, (powers, instant, frames, sums))
    owners = np.arange(len(talking))
    burst_owner = owners.repeat(per_block * blocks)
    itemiser = Itemiser(air, calls, links, pool, stride, burst_owner, instant, bool(adjacent_weight))
    wanted, scpir_db, dominant, other, adjacent = powers
    noise = np.ones(len(instant), dtype=np.float32)
    bursts = BurstPowers(wanted, scpir_db, dominant, other, adjacent, noise, itemiser.strongest_first)
    return Reception(bursts, frames, owners.repeat(whole), burst_owner, sums, itemiser)


class Itemiser(NamedTuple):
    """The terms of the kernel's sums, one by one. Valid until the next period is sent."""

    air: OnAir
    calls: Transmissions
    links: Links
    pool: Floats
    carrier_stride: int
    owner: Ints
    instant: Ints
    with_adjacent: bool

    def by_link(self, bursts: Ints) -> BurstDetails:
        """Column `3 * link + 1 + carrier offset` is what that link's cell sends there."""
        air, links, slots = self.air, self.links, len(self.air.sent_mw)
        owner, instant = self.owner[bursts], self.instant[bursts]
        trx, slot = np.divmod(self.calls.channel[links.call[owner]] // 3, slots)
        carrier, cell = air.carrier[trx, instant].astype(int), links.cell[owner]
        mixed = (cell + 1).astype(np.uint64) * np.uint64(_GOLDEN) * links.fading_seed[owner, None]
        step = links.fading_step[owner, instant] + self.carrier_stride * carrier
        start = (mixed >> np.uint64(64 - POOL_BITS)).astype(int)
        fading = self.pool[(start + step[:, None]) & _POOL_MASK]

        offsets = np.array([-1, 0, 1])
        rows = air.row_of[cell[..., None], carrier[:, None, None] + 1 + offsets]
        sent = air.sent_mw[slot[:, None, None], rows, instant[:, None, None]]
        power = sent[..., TOTAL] * (links.gain[owner] * fading * (cell >= 0))[..., None]
        power[:, 0, 1] = 0
        power[..., ::2] *= self.with_adjacent
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = (sent[..., TOTAL] + sent[..., GMSK]) / (sent[..., TOTAL] - sent[..., GMSK]).clip(0)
            scpir_db = np.where(power > 0, 10 * np.log10(ratio), np.inf)
        shape = (len(bursts), 3 * cell.shape[1])
        return BurstDetails(
            fading[:, 0],
            power.reshape(shape),
            fading.repeat(3, axis=1),
            scpir_db.reshape(shape),
            np.resize(offsets, shape),
        )

    def strongest_first(self, bursts: Ints) -> BurstDetails:
        every = self.by_link(bursts)
        width = np.count_nonzero(every.power, axis=1).max(initial=0)
        order = np.argsort(-every.power, axis=1)[:, :width]
        columns = (every.power, every.fading, every.scpir_db, every.carrier_offset)
        power, fading, scpir_db, offset = (np.take_along_axis(each, order, 1) for each in columns)
        return BurstDetails(every.wanted_fading, power, fading, scpir_db, offset)


@kernel
def _receive(
    air: OnAir,
    calls: Transmissions,
    links: Links,
    pool: Floats,
    carrier_stride: int,
    adjacent_weight: float,
    results: tuple[Floats, Ints, Ints, Floats],
) -> None:
    # Indices are unsigned, which spares the inner loop numba's test for negative ones.
    sent_mw, row_of, carriers, is_bcch = air
    powers, instant, frames, sums = results
    slots, per_block = len(sent_mw), frames.shape[1] // 2
    column, step = np.empty(BURSTS, np.uint32), np.empty(BURSTS, np.uint32)
    place = np.empty(BURSTS, np.uint32)
    cochannel, dominant = np.empty(BURSTS, np.float32), np.empty(BURSTS, np.float32)
    adjacent = np.empty(BURSTS, np.float32)
    first = frame = 0
    for i, call in enumerate(links.call):
        time_slot, part, other = calls.channel[call] // 3, calls.channel[call] % 3, calls.partner[call]
        trx, sent = time_slot // slots, sent_mw[time_slot % slots].ravel()
        count = 0
        for block in range(BLOCKS):
            if not calls.talking[call, block]:
                continue
            if block and calls.talking[call, block - 1]:
                for k in range(2 * per_block):
                    frames[frame, k] = first + count - per_block + k
                frame += 1
            both = other >= 0 and calls.talking[other, block]
            tx_mw = calls.power_mw[call] * (1 if both or is_bcch[trx] else calls.share[call])
            sums[i, 3] += per_block * tx_mw
            sums[i, 4] += per_block * tx_mw * (calls.share[call] if both else 1)
            sums[i, 5] += per_block * both
            for k in range(per_block):
                burst = 4 * block + (k if part == FULL_RATE else part + 2 * k)
                instant[first + count], place[count] = burst, 3 * burst
                column[count] = carriers[trx, burst] + 1
                step[count] = links.fading_step[i, burst] + carrier_stride * carriers[trx, burst]
                powers[0, first + count] = tx_mw
                powers[1, first + count] = calls.scpir_db[call] if both else np.inf
                count += 1

        for link in range(links.cell.shape[1]):
            cell, gain = links.cell[i, link], links.gain[i, link]
            if cell < 0:
                break
            mixed = np.uint64(cell + 1) * np.uint64(_GOLDEN) * links.fading_seed[i]
            start, rows = np.uint32(mixed >> np.uint64(64 - POOL_BITS)), row_of[cell]
            if link == 0:
                for k in range(count):
                    faded = gain * pool[np.uint32(start + step[k]) & np.uint32(_POOL_MASK)]
                    at = np.uint64(rows[column[k]]) * np.uint64(3 * BURSTS) + place[k]
                    powers[0, first + k] *= faded
                    cochannel[k] = dominant[k] = 0.0
                    adjacent[k] = faded * sent[at + np.uint64(ADJACENT)]
                continue
            for k in range(count):
                faded = gain * pool[np.uint32(start + step[k]) & np.uint32(_POOL_MASK)]
                at = np.uint64(rows[column[k]]) * np.uint64(3 * BURSTS) + place[k]
                cochannel[k] += faded * sent[at + np.uint64(TOTAL)]
                like_gmsk = faded * sent[at + np.uint64(GMSK)]
                dominant[k] = like_gmsk if like_gmsk > dominant[k] else dominant[k]
                adjacent[k] += faded * sent[at + np.uint64(ADJACENT)]

        wanted = disturbance = 0.0
        for k in range(count):
            powers[2, first + k] = dominant[k]
            powers[3, first + k] = max(cochannel[k] - dominant[k], np.float32(0))
            powers[4, first + k] = adjacent[k]
            wanted += powers[0, first + k]
            disturbance += 1 + cochannel[k] + adjacent_weight * adjacent[k]
        sums[i, 0], sums[i, 1], sums[i, 2] = count, wanted, disturbance
        first += count
