"""What follows from handsets' measurements: reports, codec modes and the radio link counter."""

import numpy as np

from ...contracts import LinkTables
from ...gsm.amr import codec
from ...numerics.arrays import Bools, Floats, Ints, to_db
from ...scenario import Scenario
from ..calls.speech import SPEECH
from ..calls.table import Active, CallTable, rxlev_of
from .handsets import REPEATS_SACCH
from .multiframe import SACCH_BURSTS
from .period import Heard

# A faster mode must promise this share of the target FER before a call moves up to it.
_HYSTERESIS = 0.3
_FORGETTING = 0.5


def rxqual(raw_ber: Floats) -> Ints:
    """TS 45.008, 8.2.4."""
    return np.searchsorted(0.002 * 2.0 ** np.arange(7), raw_ber, side="right")


def deliver_reports(call_table: CallTable, active: Active) -> None:
    """Reports take a period to arrive: call this before the period's own are measured."""
    transit = call_table["report_in_transit"][active.row]
    arrived = np.isfinite(transit[:, 0])
    transit[~arrived, :2] = -1
    for column, name in enumerate(("rxlev", "rxqual")):
        call_table[name][active.row] = np.c_[
            transit[:, column].astype(int), call_table[name][active.row, :-1]
        ]
    call_table["reported"][active.row[arrived]] = transit[arrived, 2:]


def measure(
    scenario: Scenario,
    call_table: CallTable,
    heard: Heard,
    vamos_level: Ints,
    rng: np.random.Generator,
) -> Floats:
    """Reports (calls, 4) of RXLEV, RXQUAL, power and SCPIR. `vamos_level` is by kind of handset.

    A period with a pause in it is measured on its SID and SACCH bursts alone: the SUB values of
    TS 45.008, 8.4.
    """
    reception, chunk, hearing = heard.reception, heard.links.call, heard.reception.itemised.hearing
    bursts, listed = reception.bursts, reception.listed
    rows, raw_ber = heard.active.row[chunk], heard.link.tables.raw_ber(bursts)
    paused = (heard.calls.schedule.blocks[chunk] != SPEECH).any(axis=1)
    start, end = listed.first[:-1] + paused * listed.speech, listed.first[1:]

    def mean(by_burst: Floats) -> Floats:
        return np.add.reduceat(np.r_[by_burst, 0], np.c_[start, end].ravel())[::2] / (end - start)

    cochannel = bursts.wanted / hearing.efficiency + bursts.dominant_gmsk + bursts.other_cochannel
    level = mean(cochannel + hearing.adjacent_weight * bursts.adjacent + bursts.noise)
    if scenario.traffic.adaptive_codecs:
        _adapt_codecs(scenario, call_table, heard, raw_ber)
    if limit := scenario.mobility.radio_link_timeout:
        sacch_ber = raw_ber[end[:, None] + np.arange(-SACCH_BURSTS, 0)]
        repeats = vamos_level[call_table["kind"][rows]] >= REPEATS_SACCH
        lost = _lose_sacch(call_table, rows, heard.link.tables, sacch_ber, repeats, rng)
        # TS 45.008, 5.2: one down for each lost block, two up for each good one.
        counter = call_table["link_counter"][rows] + np.where(lost, -1, 2)
        call_table["link_counter"][rows] = counter.clip(0, limit)
    return np.c_[
        rxlev_of(scenario.radio.noise_dbm + to_db(level)),
        rxqual(mean(raw_ber)),
        to_db(heard.calls.power_mw[chunk]),
        heard.calls.scpir_db[chunk],
    ]


def _lose_sacch(
    call_table: CallTable,
    rows: Ints,
    tables: LinkTables,
    raw_ber: Floats,
    repeats: Bools,
    rng: np.random.Generator,
) -> Bools:
    """Whether each call loses the block on its bursts of this `raw_ber` (calls, 4). Where the
    handset `repeats`, a lost block is sent once more, and both copies are decoded together."""

    def chance(channel: str, by_block: Floats) -> Floats:
        return tables.fer(
            channel, by_block.ravel(), np.arange(by_block.size).reshape(by_block.shape)
        )

    loss, earlier = chance("SACCH", raw_ber), call_table["lost_sacch_ber"][rows]
    again = np.isfinite(earlier[:, 0])
    if again.any():
        both = chance("SACCH-repeated", np.c_[earlier[again], raw_ber[again]])
        given_the_first = both / chance("SACCH", earlier[again]).clip(1e-9)
        loss[again] = np.minimum(loss[again], given_the_first)
    lost: Bools = rng.random(len(loss)) < loss
    call_table["lost_sacch_ber"][rows] = np.where(
        (lost & repeats & ~again)[:, None], raw_ber, np.nan
    )
    return lost


def _adapt_codecs(scenario: Scenario, call_table: CallTable, heard: Heard, raw_ber: Floats) -> None:
    """The fastest mode whose FER on the recent bursts meets the target, else the most robust."""
    reception, names, rows = (
        heard.reception,
        scenario.traffic.all_codecs,
        heard.active.row[heard.links.call],
    )
    modes = [index for index, name in enumerate(names) if name[:3] == heard.link.codec[:3]]
    frames = np.bincount(reception.frame_owner, minlength=len(rows))
    spoke, present = frames > 0, codec(heard.link.codec).speech_bits
    modes.sort(key=lambda mode: codec(names[mode]).speech_bits)
    chosen = np.full(spoke.sum(), modes[0])
    for mode in modes:
        errors = heard.link.tables.fer(names[mode], raw_ber, reception.frames)
        fer = np.bincount(reception.frame_owner, errors, len(rows))[spoke] / frames[spoke]
        earlier = call_table["fer_by_codec"][rows[spoke], mode]
        fer = np.where(np.isnan(earlier), fer, _FORGETTING * earlier + (1 - _FORGETTING) * fer)
        call_table["fer_by_codec"][rows[spoke], mode] = fer
        margin = _HYSTERESIS if codec(names[mode]).speech_bits > present else 1.0
        chosen[fer <= margin * scenario.power.target_fer] = mode
    call_table["next_codec"][rows[spoke]] = chosen
