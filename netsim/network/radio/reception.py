"""What each call receives in each of its bursts. Powers are in units of the noise."""

from typing import Any, NamedTuple

import numpy as np

from ...contracts import BurstDetails, BurstPowers
from ...numerics.arrays import Floats, Ints
from ...runtime.elementary import larger
from ...runtime.jit import kernel
from .fading import Fading
from .interference import (
    ADJACENT,
    COCHANNEL,
    DOMINANT,
    GMSK_SUM,
    OWN_GAIN,
    SECOND,
    STRONGEST,
    TOP_ADJACENT,
    Links,
)
from .multiframe import BurstList
from .transmission import GMSK, TOTAL, Downlink, Transmissions


class Hearing(NamedTuple):
    """How some calls of one rate and one type of handset listen."""

    fading: Fading
    adjacent_weight: float
    efficiency: float
    """The share of the wanted power that the handset's implementation loss leaves."""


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


def receive(heard: "Itemiser", interference: Floats) -> Reception:
    """From the `interference` (bursts, 8) of `InterferenceSums`."""
    _, calls, links, hearing, listed = heard
    powers = np.empty((10, len(listed.tdma_frame)), dtype=np.float32)
    sums = np.empty((len(links.call), 6))
    _split(interference, *powers[2:9])
    _receive(
        (links.call, calls.partner, calls.schedule.sends),
        (calls.power_mw, calls.scpir_db, calls.share, calls.alone_mw),
        (listed.tdma_frame, listed.first, listed.speech),
        (hearing.adjacent_weight, hearing.efficiency),
        interference,
        powers,
        sums,
    )
    wanted, scpir_db, dominant, other, adjacent, weaker, weaker_adjacent, gmsk, aqpsk, noise = powers
    noise.fill(1)
    bursts = BurstPowers(
        wanted,
        scpir_db,
        dominant,
        other,
        adjacent,
        noise,
        weaker,
        weaker_adjacent,
        heard.strongest_first,
        gmsk,
        aqpsk,
    )
    frame_owner = np.arange(len(links.call)).repeat(listed.frame_count)
    return Reception(bursts, listed, frame_owner, sums, heard)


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
        downlink, links = self.downlink, self.links
        owner = self.listed.first.searchsorted(bursts, side="right") - 1
        instant, cell = self.listed.tdma_frame[bursts], links.cell[owner]
        trx, slot = np.divmod(self.calls.channel[links.call[owner]] // 3, len(downlink.state))
        carrier = downlink.carrier[trx, instant].astype(int)
        fading = self.hearing.fading.of_links(
            links.fading_kind[owner], links.fading_start[owner], instant, carrier, cell.shape[1]
        )
        sent = self._sent_mw(cell, slot, instant, carrier)
        power = sent[..., TOTAL] * (links.gain[owner] * fading)[..., None]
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
            np.resize([-1, 0, 1], (len(bursts), shape[1] + steady.shape[1])),
        )

    def strongest_first(self, bursts: Ints) -> BurstDetails:
        every = self.by_link(bursts)
        width = np.count_nonzero(every.power, axis=1).max(initial=0)
        order = np.argsort(-every.power, axis=1)[:, :width]
        columns: Any = (every.power, every.fading, every.scpir_db, every.carrier_offset)
        power, fading, scpir_db, offset = (np.take_along_axis(each, order, 1) for each in columns)
        return BurstDetails(every.wanted_fading, power, fading, scpir_db, offset)

    def _sent_mw(self, cell: Ints, slot: Ints, instant: Ints, carrier: Ints) -> Floats:
        """(bursts, links, 3, 2): the levels that each `cell` sends below, on and above a burst's
        carrier."""
        downlink, sent = self.downlink, np.zeros((*cell.shape, 3, 2), np.float32)
        first, counts = downlink.first_trx[cell], np.diff(downlink.first_trx)[cell] * (cell >= 0)
        for turn in range(counts.max(initial=0)):
            trx = np.where(turn < counts, first + turn, 0)
            apart = downlink.carrier[trx, instant[:, None]] - carrier[:, None]
            burst, link = np.nonzero((turn < counts) & (abs(apart) <= 1))
            state = downlink.state[slot[burst], trx[burst, link], instant[burst]]
            level_mw = downlink.level_mw[slot[burst], trx[burst, link], state]
            sent[burst, link, 1 + apart[burst, link]] = abs(level_mw)
        return sent


@kernel
def _split(
    interference: Floats,
    dominant: Floats,
    other: Floats,
    adjacent: Floats,
    weaker: Floats,
    weaker_adjacent: Floats,
    gmsk: Floats,
    aqpsk: Floats,
) -> None:
    """The sums, as `BurstPowers` has them."""
    for burst in range(len(interference)):
        total, top = interference[burst, COCHANNEL], interference[burst, DOMINANT]
        beside, half = interference[burst, ADJACENT], np.float32(0.5) * interference[burst, GMSK_SUM]
        top_other = larger(interference[burst, STRONGEST] - top, interference[burst, SECOND])
        top_beside, rest = interference[burst, TOP_ADJACENT], larger(total - top, 0)
        dominant[burst], other[burst], adjacent[burst] = top, rest, beside
        weaker[burst] = larger(rest - top_other, 0)
        weaker_adjacent[burst] = larger(beside - top_beside, 0)
        gmsk[burst], aqpsk[burst] = half, larger(total - half, 0)


@kernel
def _receive(
    who: tuple[Ints, Ints, Ints],
    sent: tuple[Floats, Floats, Floats, Floats],
    listed: tuple[Ints, Ints, Ints],
    hearing: tuple[float, float],
    interference: Floats,
    powers: Floats,
    sums: Floats,
) -> None:
    """The wanted power and the SCPIR into the first two rows of `powers`, and each call's `sums`."""
    heard_calls, partner, sends = who
    power_mw, scpir_db, share, alone_mw = sent
    tdma_frame, first, speech = listed
    adjacent_weight, efficiency = hearing
    level_mw, ratio_db = np.empty(2, np.float32), np.empty(2, np.float32)
    for i, call in enumerate(heard_calls):
        level_mw[0], ratio_db[0] = alone_mw[call], np.inf
        level_mw[1], ratio_db[1] = power_mw[call], scpir_db[call]
        other, is_paired = np.uint64(max(partner[call], 0)), np.uint8(partner[call] >= 0)
        bursts, shared, speech_end = speech[i], 0, np.uint64(first[i] + speech[i])
        wanted_sum = cochannel_sum = adjacent_sum = np.float32(0)
        for burst in range(np.uint64(first[i]), np.uint64(first[i + 1])):
            both = np.uint8(sends[other, tdma_frame[burst]] & is_paired)
            wanted = interference[burst, OWN_GAIN] * level_mw[both]
            powers[0, burst], powers[1, burst] = np.float32(efficiency) * wanted, ratio_db[both]
            if burst < speech_end:
                shared += both
                wanted_sum += wanted
                cochannel_sum += interference[burst, COCHANNEL]
                adjacent_sum += interference[burst, ADJACENT]
        lone_mw = (bursts - shared) * alone_mw[call]
        sums[i, 0], sums[i, 1], sums[i, 5] = bursts, wanted_sum, shared
        sums[i, 2] = bursts + cochannel_sum + adjacent_weight * adjacent_sum
        sums[i, 3] = lone_mw + shared * power_mw[call]
        sums[i, 4] = lone_mw + shared * power_mw[call] * share[call]
