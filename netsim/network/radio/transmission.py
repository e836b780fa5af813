"""What every cell sends in each burst of one period."""

from typing import NamedTuple

import numpy as np

from ...deployment.building import Deployment
from ...deployment.transceivers import FULL_RATE
from ...gsm.constants import ADJACENT_WEIGHT, SPEECH_FRAMES_PER_PERIOD
from ...gsm.hopping import traffic_frame_number
from ...numerics.arrays import Bools, Floats, Ints
from ...runtime.jit import kernel
from ...scenario.infrastructure import Radio

# A frame spans two blocks, so a period's last frame needs one block more.
BLOCKS = SPEECH_FRAMES_PER_PERIOD + 1
BURSTS = 4 * BLOCKS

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
    talking: Bools
    """(calls, 25): whether it sends in each block."""


class Downlink(NamedTuple):
    sent_mw: Floats
    """(slots, 100, rows, 4): on a carrier, its `TOTAL` power, the part of it that acts like `GMSK`,
    the same cell's power on the two `ADJACENT` carriers, and on the `STRONGER_SIDE` of those."""
    row_of: Ints
    """(carriers + 2, cells): the row of `[carrier + 1, cell]`. Row 0 is silent."""
    carrier: Ints
    """(transceivers, 100)."""
    is_bcch: Bools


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
        self._sent_mw = np.empty((self._transceivers.slots, BURSTS, 1 + used.sum(), 4), np.float32)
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
        frame_numbers = first_frame + traffic_frame_number(np.arange(BURSTS))
        carrier = transceivers.carriers(self._hopping, frame_numbers, rng)
        downlink = Downlink(self._sent_mw, self._row_of, carrier, transceivers.is_bcch)
        _fill(downlink, calls, transceivers.cell, self._idle_mw, self._reach)
        return downlink


@kernel
def _fill(
    downlink: Downlink, calls: Transmissions, cell_of: Ints, idle_mw: Floats, reach: int
) -> None:
    sent_mw, row_of, carrier, is_bcch = downlink
    channel, partner, power_mw, _, share, talking = calls
    slots = len(sent_mw)
    total = idle_mw.repeat(BURSTS).reshape(-1, BURSTS)
    gmsk = total.copy()
    for call in range(len(channel)):
        time_slot, part = divmod(channel[call], 3)
        alone_mw = power_mw[call] if is_bcch[time_slot // slots] else power_mw[call] * share[call]
        shared_gmsk_mw = power_mw[call] * abs(2 * share[call] - 1)
        start, step = (0, 1) if part == FULL_RATE else (part, 2)
        for block in range(BLOCKS):
            if talking[call, block]:
                both = partner[call] >= 0 and talking[partner[call], block]
                for burst in range(4 * block + start, 4 * block + 4, step):
                    total[time_slot, burst] = power_mw[call] if both else alone_mw
                    gmsk[time_slot, burst] = shared_gmsk_mw if both else alone_mw

    for slot in range(slots):
        for burst in range(BURSTS):
            now = sent_mw[slot, burst]
            now.ravel()[:] = 0
            for trx in range(len(cell_of)):
                sent = total[trx * slots + slot, burst]
                cell = np.uint64(cell_of[trx])
                below = carrier[trx, burst]
                if sent == 0:
                    continue
                now[row_of[below + 1, cell], TOTAL] = sent
                now[row_of[below + 1, cell], GMSK] = gmsk[trx * slots + slot, burst]
                for side in range(2 * reach):
                    row = row_of[below + 2 * side, cell]
                    now[row, ADJACENT] += sent
                    now[row, STRONGER_SIDE] = max(now[row, STRONGER_SIDE], sent)
