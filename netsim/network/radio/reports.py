"""What follows from handsets' measurements: reports, codec modes and the radio link counter."""

import numpy as np

from ...gsm.amr import codec
from ...numerics.arrays import Floats, Ints, to_db
from ...scenario import Scenario
from ..calls.table import Active, CallTable, rxlev_of
from .period import Heard

# A faster mode must promise this share of the target FER before a call moves up to it.
_HYSTERESIS = 0.3
_FORGETTING = 0.5

# SACCH is a rate 1/2 block of 456 bits, as AFS12.2 nearly is, but on four bursts.
_LIKE_SACCH = "AFS12.2"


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
    scenario: Scenario, call_table: CallTable, heard: Heard, rng: np.random.Generator
) -> Floats:
    """Reports (calls, 4) of RXLEV, RXQUAL, power and SCPIR; NaN for a call that was silent."""
    reception, chunk = heard.reception, heard.links.call
    rows, raw_ber = heard.active.row[chunk], heard.link.tables.raw_ber(reception.bursts)
    bursts, wanted, disturbance = reception.sums[:, :3].T
    count = bursts.clip(1)
    level_dbm = scenario.radio.noise_dbm + to_db((wanted + disturbance) / count)
    quality = rxqual(np.bincount(reception.burst_owner, raw_ber, len(rows)) / count)
    reports = np.c_[
        rxlev_of(level_dbm),
        quality,
        to_db(heard.calls.power_mw[chunk]),
        heard.calls.scpir_db[chunk],
    ]
    reports[bursts == 0] = np.nan
    if scenario.traffic.adaptive_codecs:
        _adapt_codecs(scenario, call_table, heard, raw_ber)
    if limit := scenario.mobility.radio_link_timeout:
        # TS 45.008, 5.2: one down for each lost SACCH block, two up for each good one.
        spread = (bursts.cumsum() - bursts)[:, None] + bursts[:, None] * (np.arange(4) + 0.5) / 4
        sent = bursts > 0
        loss = heard.link.tables.fer(_LIKE_SACCH, raw_ber, spread[sent].astype(int))
        change = np.where(rng.random(len(loss)) < loss, -1, 2)
        call_table["link_counter"][rows[sent]] = (
            call_table["link_counter"][rows[sent]] + change
        ).clip(0, limit)
    return reports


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
