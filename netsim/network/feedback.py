"""What follows from handsets' measurements: reports, codec modes and the radio link counter."""

import numpy as np

from ..arrays import Floats, Ints, to_db
from ..gsm.amr import codec
from .book import Active, Book, rxlev_of
from .radio import Heard
from .setup import Setup

# A faster mode must promise this share of the target FER before a call moves up to it.
_HYSTERESIS = 0.3
_FORGETTING = 0.5

# SACCH is a rate 1/2 block of 456 bits, as AFS12.2 nearly is, but on four bursts.
_LIKE_SACCH = "AFS12.2"


def rxqual(raw_ber: Floats) -> Ints:
    """TS 45.008, 8.2.4."""
    return np.searchsorted(0.002 * 2.0 ** np.arange(7), raw_ber, side="right")


def deliver_reports(book: Book, active: Active) -> None:
    """Reports take a period to arrive: call this before the period's own are measured."""
    transit = book["report_in_transit"][active.row]
    arrived = np.isfinite(transit[:, 0])
    transit[~arrived, :2] = -1
    for column, name in enumerate(("rxlev", "rxqual")):
        book[name][active.row] = np.c_[transit[:, column].astype(int), book[name][active.row, :-1]]
    book["reported"][active.row[arrived]] = transit[arrived, 2:]


def measure(setup: Setup, book: Book, heard: Heard, rng: np.random.Generator) -> Floats:
    """Reports (calls, 4) of RXLEV, RXQUAL, power and SCPIR; NaN for a call that was silent."""
    reception, chunk = heard.reception, heard.links.call
    rows, raw_ber = heard.active.row[chunk], heard.link.tables.raw_ber(reception.bursts)
    bursts, wanted, disturbance = reception.sums[:, :3].T
    count = bursts.clip(1)
    level_dbm = setup.scenario.radio.noise_dbm + to_db((wanted + disturbance) / count)
    quality = rxqual(np.bincount(reception.burst_owner, raw_ber, len(rows)) / count)
    reports = np.c_[
        rxlev_of(level_dbm),
        quality,
        to_db(heard.calls.power_mw[chunk]),
        heard.calls.scpir_db[chunk],
    ]
    reports[bursts == 0] = np.nan
    if setup.scenario.traffic.adaptive_codecs:
        _adapt_codecs(setup, book, heard, raw_ber)
    if limit := setup.scenario.mobility.radio_link_timeout:
        # TS 45.008, 5.2: one down for each lost SACCH block, two up for each good one.
        spread = (bursts.cumsum() - bursts)[:, None] + bursts[:, None] * (np.arange(4) + 0.5) / 4
        sent = bursts > 0
        loss = heard.link.tables.fer(_LIKE_SACCH, raw_ber, spread[sent].astype(int))
        change = np.where(rng.random(len(loss)) < loss, -1, 2)
        book["link_counter"][rows[sent]] = (book["link_counter"][rows[sent]] + change).clip(
            0, limit
        )
    return reports


def _adapt_codecs(setup: Setup, book: Book, heard: Heard, raw_ber: Floats) -> None:
    """The fastest mode whose FER on the recent bursts meets the target, else the most robust."""
    reception, names, rows = heard.reception, setup.codecs, heard.active.row[heard.links.call]
    modes = [index for index, name in enumerate(names) if name[:3] == heard.link.codec[:3]]
    frames = np.bincount(reception.frame_owner, minlength=len(rows))
    spoke, present = frames > 0, codec(heard.link.codec).speech_bits
    modes.sort(key=lambda mode: codec(names[mode]).speech_bits)
    chosen = np.full(spoke.sum(), modes[0])
    for mode in modes:
        errors = heard.link.tables.fer(names[mode], raw_ber, reception.frames)
        fer = np.bincount(reception.frame_owner, errors, len(rows))[spoke] / frames[spoke]
        earlier = book["fer_by_codec"][rows[spoke], mode]
        fer = np.where(np.isnan(earlier), fer, _FORGETTING * earlier + (1 - _FORGETTING) * fer)
        book["fer_by_codec"][rows[spoke], mode] = fer
        margin = _HYSTERESIS if codec(names[mode]).speech_bits > present else 1.0
        chosen[fer <= margin * setup.scenario.power.target_fer] = mode
    book["next_codec"][rows[spoke]] = chosen
