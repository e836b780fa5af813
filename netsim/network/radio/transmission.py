"""What every cell sends in each TDMA frame of one period."""

from typing import NamedTuple

import numpy as np

from ...deployment.building import Deployment
from ...gsm.constants import ADJACENT_WEIGHT
from ...numerics.arrays import Floats, Ints
from ...runtime.jit import kernel
from ...scenario.infrastructure import Radio
from .multiframe import FRAMES, Schedule

TOTAL, GMSK, ADJACENT, STRONGER_SIDE = range(4)
_FRAMES_PER_PERIOD = 104
_PERIODS_PER_HYPERFRAME = 26_112


class Transmissions(NamedTuple):
    """The channels of the active calls; the first axis is the call."""

    channel: Ints
    partner: Ints
    power_mw: Floats
    scpir_db: Floats
    share: Floats
    """The call's part of `power_mw`; 1 if it is alone."""
    alone_mw: Floats
    """The power of its bursts when no partner sends."""
    schedule: Schedule


class Downlink(NamedTuple):
    sent_mw: Floats
    """(slots, 108, rows, 4): on a carrier, its `TOTAL` power; the part of it that acts like `GMSK`,
    negated if the burst is AQPSK; the same cell's power on the two `ADJACENT` carriers, and on the
    `STRONGER_SIDE` of those."""
    row_of: Ints
    """(carriers + 2, cells): the row of `[carrier + 1, cell]`. Row 0 is silent."""
    carrier: Ints
    """(transceivers, 108)."""


class Transmitters:
    def __init__(self, deployment: Deployment, radio: Radio, max_dbm: float) -> None:
        self._hopping = radio.hopping
        plan, self._transceivers = deployment.plan, deployment.transceivers
        self._reach = int(radio.adjacent_channels)
        held = [plan.of_cell(cell) for cell in range(len(deployment.cells))]
        used = np.zeros((max(map(max, held)) + 3, len(held)), dtype=bool)
        cell, carrier = np.repeat(np.arange(len(held)), list(map(len, held))), np.concatenate(held)
        for offset in range(-self._reach, self._reach + 1):
            used[carrier + 1 + offset, cell] = True
        self._row_of = np.zeros(used.shape, dtype=np.uint32)
        self._row_of[used] = 1 + np.arange(used.sum())
        self.exposure: Floats = np.zeros(1 + used.sum(), dtype=np.float32)
        """By row: how much the cell would disturb that carrier if it sent 1 mW on all its own."""
        for offset in range(-self._reach, self._reach + 1):
            rows = self._row_of[carrier + 1 + offset, cell]
            self.exposure[rows] += ADJACENT_WEIGHT if offset else 1.0
        self._sent_mw = np.empty((self._transceivers.slots, FRAMES, 1 + used.sum(), 4), np.float32)
        slots, last_carrier = self._transceivers.slots, np.array([each[-1] for each in held])
        by_trx = np.arange(3 * slots) * len(used) + last_carrier[self._transceivers.cell, None]
        self.turn: Ints = by_trx.ravel()
        """By channel. Calls taken in this order read the same part of `sent_mw` in turn, which
        keeps it in the processor's cache."""
        # Without a call these send dummy bursts or data, in GMSK.
        always_on = self._transceivers.is_reserved | self._transceivers.is_bcch.repeat(
            self._transceivers.slots
        )
        self._idle_mw = (always_on * 10 ** (max_dbm / 10)).astype(np.float32)

    def transmit(self, calls: Transmissions, period: int, rng: np.random.Generator) -> Downlink:
        transceivers = self._transceivers
        first_frame = _FRAMES_PER_PERIOD * (period % (_PERIODS_PER_HYPERFRAME - 1))
        carrier = transceivers.carriers(self._hopping, first_frame + np.arange(FRAMES), rng)
        downlink = Downlink(self._sent_mw, self._row_of, carrier)
        _fill(downlink, calls, transceivers.cell, self._idle_mw, self._reach)
        return downlink


@kernel
def _fill(
    downlink: Downlink, calls: Transmissions, cell_of: Ints, idle_mw: Floats, reach: int
) -> None:
    sent_mw, row_of, carrier = downlink
    channel, partner, power_mw, _, share, alone_mw, plan = calls
    slots = len(sent_mw)
    total = idle_mw.repeat(FRAMES).reshape(-1, FRAMES)
    gmsk = total.copy()
    for call in range(len(channel)):
        time_slot, other = channel[call] // 3, partner[call]
        like_gmsk_mw = power_mw[call] * abs(2 * share[call] - 1)
        for frame in range(FRAMES):
            if plan.sends[call, frame]:
                both = other >= 0 and plan.sends[other, frame]
                total[time_slot, frame] = power_mw[call] if both else alone_mw[call]
                gmsk[time_slot, frame] = -like_gmsk_mw if both else alone_mw[call]

    for slot in range(slots):
        for frame in range(FRAMES):
            now = sent_mw[slot, frame]
            now.ravel()[:] = 0
            for trx in range(len(cell_of)):
                sent = total[trx * slots + slot, frame]
                cell = np.uint64(cell_of[trx])
                below = carrier[trx, frame]
                if sent == 0:
                    continue
                now[row_of[below + 1, cell], TOTAL] = sent
                now[row_of[below + 1, cell], GMSK] = gmsk[trx * slots + slot, frame]
                for side in range(2 * reach):
                    row = row_of[below + 2 * side, cell]
                    now[row, ADJACENT] += sent
                    now[row, STRONGER_SIDE] = max(now[row, STRONGER_SIDE], sent)
