"""The TDMA frames in which each call sends speech, SID and SACCH bursts (TS 45.002, table 1a)."""

from typing import NamedTuple

import numpy as np

from ...deployment.transceivers import FULL_RATE
from ...gsm.constants import SPEECH_FRAMES_PER_PERIOD
from ...gsm.hopping import traffic_frame_number
from ...numerics.arrays import Bools, Ints
from ...runtime.jit import kernel
from ..calls.speech import HALF_RATE_SID, SID, SPEECH

# A speech frame spans two blocks, so a period's last one needs a block more: 104 + 4 TDMA frames.
BLOCKS = SPEECH_FRAMES_PER_PERIOD + 1
FRAMES = 108
SACCH_BURSTS = 4


class Schedule(NamedTuple):
    """One period of the active calls; the first axis is the call."""

    part: Ints
    """Of its time slot: half-rate subchannel 0 or 1, or `FULL_RATE`."""
    blocks: Ints
    """(calls, 25): what each block holds, as in `speech`."""
    layout: Ints
    """Its row of `TRAFFIC_FRAME` and `SACCH_FRAME`."""
    sends: Ints
    """(calls, 108): 1 in the TDMA frames in which it has a burst."""
    talks: Ints
    """(calls,): a bit for each block of speech."""


class BurstList(NamedTuple):
    """The bursts that some calls listen to, call after call: speech, then SID, then SACCH."""

    tdma_frame: Ints
    first: Ints
    """(calls + 1,): where each call's bursts begin."""
    speech: Ints
    """(calls,): how many of them carry speech."""
    frames: Ints
    """(speech frames, 4 or 8): indices of bursts."""
    frame_count: Ints
    """(calls,)."""


def _layouts() -> tuple[Ints, Ints]:
    """Rows 0 and 1 have SACCH in frame 12 or 25 of the 26. In rows 2 and 3 it is shifted: it
    changes places with the traffic burst of frame 13 or 24."""
    traffic = np.tile(traffic_frame_number(np.arange(4 * BLOCKS)), (4, 1))
    sacch = np.array([12, 25, 13, 24])[:, None] + 26 * np.arange(SACCH_BURSTS)
    for row in (2, 3):
        traffic[row, np.isin(traffic[row], sacch[row])] = sacch[row - 2]
    return traffic.astype(np.uint8), sacch.astype(np.uint8)


def _blocks_by_frame() -> Ints:
    """(layouts, parts, 108): the block that a frame's burst belongs to; 25 for SACCH, 26 for none."""
    blocks = np.full((4, 3, FRAMES), BLOCKS + 1, np.uint32)
    for layout, part in np.ndindex(4, 3):
        bursts = np.arange(4 * BLOCKS)[slice(None) if part == FULL_RATE else slice(part, None, 2)]
        blocks[layout, part, TRAFFIC_FRAME[layout, bursts]] = bursts // 4
        blocks[layout, part, SACCH_FRAME[layout]] = BLOCKS
    return blocks


TRAFFIC_FRAME, SACCH_FRAME = _layouts()
_BLOCK_OF = _blocks_by_frame()


def schedule(channel: Ints, slots: int, blocks: Ints, is_shifted: Bools) -> Schedule:
    """For calls on these channels of transceivers with so many `slots`."""
    time_slot, part = np.divmod(channel, 3)
    is_late = np.where(part == FULL_RATE, time_slot % slots % 2, part)
    sends, talks = np.empty((len(part), FRAMES), np.uint8), np.empty(len(part), np.uint32)
    plan = Schedule(part, blocks, is_late + 2 * is_shifted, sends, talks)
    _mark(*plan)
    return plan


def list_bursts(plan: Schedule, calls: Ints, with_control: bool) -> BurstList:
    """For calls of one rate. SID and SACCH bursts are listed only `with_control`."""
    per_block = 4 if plan.part[calls[0]] == FULL_RATE else 2
    most = len(calls) * (per_block * BLOCKS + SACCH_BURSTS)
    listed = BurstList(
        np.empty(most, np.uint8),
        np.zeros(len(calls) + 1, np.int64),
        np.empty(len(calls), np.int64),
        np.empty((len(calls) * SPEECH_FRAMES_PER_PERIOD, 2 * per_block), np.int64),
        np.zeros(len(calls), np.int64),
    )
    _list(plan[:4], calls, with_control, tuple(listed))
    return listed._replace(
        tdma_frame=listed.tdma_frame[: listed.first[-1]],
        frames=listed.frames[: listed.frame_count.sum()],
    )


@kernel
def _mark(part: Ints, blocks: Ints, layout: Ints, sends: Ints, talks: Ints) -> None:
    for call in range(len(part)):
        least, sent, speech = SID if part[call] == FULL_RATE else HALF_RATE_SID, 1 << BLOCKS, 0
        for block in range(BLOCKS):
            sent |= (blocks[call, block] >= least) << block
            speech |= (blocks[call, block] == SPEECH) << block
        talks[call], row, column = speech, np.uint64(layout[call]), np.uint64(part[call])
        for frame in range(FRAMES):
            sends[call, frame] = np.uint32(np.uint32(sent) >> _BLOCK_OF[row, column, frame]) & 1


@kernel
def _list(
    plan: tuple[Ints, ...], calls: Ints, with_control: bool, listed: tuple[Ints, ...]
) -> None:
    part, blocks, layout, sends = plan
    tdma_frame, first, speech, frames, frame_count = listed
    per_block, count, speech_frame = frames.shape[1] // 2, 0, 0
    for i, call in enumerate(calls):
        start, step = (0, 1) if part[call] == FULL_RATE else (part[call], 2)
        frame_of = TRAFFIC_FRAME[layout[call]]
        for block in range(BLOCKS):
            if blocks[call, block] != SPEECH:
                continue
            if block and blocks[call, block - 1] == SPEECH:
                for k in range(2 * per_block):
                    frames[speech_frame, k] = count - per_block + k
                speech_frame += 1
                frame_count[i] += 1
            for k in range(per_block):
                tdma_frame[count + k] = frame_of[4 * block + start + step * k]
            count += per_block
        speech[i] = count - first[i]
        if with_control:
            for burst in range(start, 4 * SPEECH_FRAMES_PER_PERIOD, step):
                if blocks[call, burst >> 2] != SPEECH and sends[call, frame_of[burst]]:
                    tdma_frame[count] = frame_of[burst]
                    count += 1
            for frame in SACCH_FRAME[layout[call]]:
                tdma_frame[count] = frame
                count += 1
        first[i + 1] = count
