"""What every cell sends in each burst of one period."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..gsm.constants import SPEECH_FRAMES_PER_PERIOD
from ..gsm.hopping import traffic_frame_number
from ..jit import kernel
from .setup import Setup
from .transceivers import FULL_RATE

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


class OnAir(NamedTuple):
    sent_mw: Floats
    """(slots, 100, rows, 4): on a carrier, its `TOTAL` power, the part of it that acts like `GMSK`,
    the same cell's power on the two `ADJACENT` carriers, and on the `STRONGER_SIDE` of those."""
    row_of: Ints
    """(carriers + 2, cells): the row of `[carrier + 1, cell]`. Row 0 is silent."""
    carrier: Ints
    """(transceivers, 100)."""
    is_bcch: Bools


class Air:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        plan, self._transceivers = setup.plant.plan, setup.plant.transceivers
        self._reach = int(setup.scenario.radio.adjacent_channels)
        held = [plan.of_cell(cell) for cell in range(len(setup.group))]
        used = np.zeros((max(map(max, held)) + 3, len(held)), dtype=bool)
        cell, carrier = np.repeat(np.arange(len(held)), list(map(len, held))), np.concatenate(held)
        for offset in range(-self._reach, self._reach + 1):
            used[carrier + 1 + offset, cell] = True
        self._row_of = np.zeros(used.shape, dtype=np.uint32)
        self._row_of[used] = 1 + np.arange(used.sum())
        self._sent_mw = np.empty((self._transceivers.slots, BURSTS, 1 + used.sum(), 4), np.float32)
        # Without a call these send dummy bursts or data, in GMSK.
        always_on = self._transceivers.is_reserved | self._transceivers.is_bcch.repeat(
            self._transceivers.slots
        )
        self._idle_mw = (always_on * 10 ** (setup.scenario.power.max_dbm / 10)).astype(np.float32)

    def transmit(self, calls: Transmissions, period: int, rng: np.random.Generator) -> OnAir:
        transceivers = self._transceivers
        first_frame = _FRAMES_PER_PERIOD * (period % (_PERIODS_PER_HYPERFRAME - 1))
        frame_numbers = first_frame + traffic_frame_number(np.arange(BURSTS))
        carrier = transceivers.carriers(self._setup.scenario.radio.hopping, frame_numbers, rng)
        air = OnAir(self._sent_mw, self._row_of, carrier, transceivers.is_bcch)
        self._sent_mw.fill(0)
        _fill(air, calls, transceivers.cell, self._idle_mw, self._reach)
        return air


@kernel
def _fill(air: OnAir, calls: Transmissions, cell_of: Ints, idle_mw: Floats, reach: int) -> None:
    sent_mw, row_of, carrier, is_bcch = air
    channel, partner, power_mw, _, share, talking = calls
    slots, call = len(sent_mw), 0
    total, gmsk = np.empty(BURSTS, np.float32), np.empty(BURSTS, np.float32)
    for time_slot in range(len(idle_mw)):
        trx, slot, first_call = time_slot // slots, time_slot % slots, call
        total[:] = idle_mw[time_slot]
        gmsk[:] = idle_mw[time_slot]
        while call < len(channel) and channel[call] // 3 == time_slot:
            other, part = partner[call], channel[call] % 3
            start, step = (0, 1) if part == FULL_RATE else (part, 2)
            alone_mw = power_mw[call] * (1 if is_bcch[trx] else share[call])
            for burst in range(start, BURSTS, step):
                if not talking[call, burst // 4]:
                    continue
                if other >= 0 and talking[other, burst // 4]:
                    total[burst] = power_mw[call]
                    gmsk[burst] = power_mw[call] * abs(2 * share[call] - 1)
                else:
                    total[burst] = gmsk[burst] = alone_mw
            call += 1
        if call == first_call and idle_mw[time_slot] == 0:
            continue
        cell, on_slot = cell_of[trx], sent_mw[slot]
        for burst in range(BURSTS):
            if total[burst] == 0:
                continue
            column = carrier[trx, burst] + 1
            on_slot[burst, row_of[column, cell], TOTAL] = total[burst]
            on_slot[burst, row_of[column, cell], GMSK] = gmsk[burst]
            for side in range(2 * reach):
                row = row_of[column - 1 + 2 * side, cell]
                on_slot[burst, row, ADJACENT] += total[burst]
                on_slot[burst, row, STRONGER_SIDE] = max(
                    on_slot[burst, row, STRONGER_SIDE], total[burst]
                )
