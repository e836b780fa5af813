"""One period of the radio: powers, speech, interference, frame errors."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..arrays import Bools, Floats, Ints, from_db, own_share
from ..contracts import BurstPowers, Link, Mapper
from ..gsm.constants import PERIOD_S, SPEECH_FRAMES_PER_PERIOD, TDMA_FRAME_S, doppler_hz
from ..gsm.hopping import traffic_frame_number
from ..mapping.ber_table import ADJACENT_WEIGHT
from ..mapping.fer_table import is_steady
from ..mapping.prediction import predict_frames
from ..mapping.tables import Tables
from .air import BLOCKS, BURSTS, Air, Transmissions
from .allocation import Allocator
from .book import SUMS, Active, Book
from .interference import Links, Reception, receive
from .interferers import Interferers
from .random_fields import POOL_BITS, STEPS_PER_WAVELENGTH, fading_pool
from .repeatable import require_same
from .setup import Setup
from .speech import TRACE_BLOCKS, talk_trace
from .streams import Streams
from .tally import Tally

# Few enough that a chunk's bursts stay in the processor's cache on their way to the mapper.
_CALLS_AT_ONCE = 512
_PROBED_FRAMES, _CHUNKS_PER_PROBE = 64, 256


class Heard(NamedTuple):
    """One period of some calls that share a receiver and a codec."""

    time_s: float
    active: Active
    calls: Transmissions
    links: Links
    link: Link
    reception: Reception
    errors: Floats
    """The mapper's verdict on each of `reception.frames`."""


Listener: TypeAlias = Callable[[Book, Heard], None]


class Radio:
    def __init__(
        self, setup: Setup, book: Book, allocator: Allocator, tally: Tally, streams: Streams
    ) -> None:
        self._setup, self._book, self._allocator, self._tally = setup, book, allocator, tally
        radio = setup.scenario.radio
        self._air = Air(setup)
        self._interferers = Interferers(setup, book, tally, self._air.exposure)
        self._mapper: Mapper = setup.plugins["mapper"].make()
        self._chunks_mapped = 0
        self._receivers = [choice.make() for choice in setup.receivers]
        transceivers = setup.plant.transceivers
        lengths = np.array(list(map(len, setup.plant.plan.hopping)))[transceivers.cell]
        self._hops: Bools = ~transceivers.is_bcch & (lengths > 1) & (radio.hopping != "none")
        trace = talk_trace(setup.scenario.traffic, streams.spurts)
        self._spurts = np.lib.stride_tricks.sliding_window_view(
            np.r_[trace, trace[:BLOCKS]], BLOCKS
        )
        self._bands, self._band_of = np.unique(setup.plant.cells.band, return_inverse=True)

    def evaluate(self, active: Active, period: int, streams: Streams) -> Iterator[Heard]:
        """Send and receive period number `period`. From period 0 on, the results are counted."""
        setup, book, time_s = self._setup, self._book, period * PERIOD_S
        power_dbm, scpir_db = self._allocator.powers(active)
        offset = book["speech_offset"][active.row] + SPEECH_FRAMES_PER_PERIOD * period
        calls = Transmissions(
            active.channel,
            active.partner,
            from_db(power_dbm).astype(np.float32),
            scpir_db.astype(np.float32),
            own_share(scpir_db).astype(np.float32),
            self._spurts[offset % TRACE_BLOCKS],
        )
        air = self._air.transmit(calls, period, streams.hopping)
        self._interferers.update(active, air, time_s)
        weight = ADJACENT_WEIGHT * setup.scenario.radio.adjacent_channels
        sums = np.zeros((len(active.row), len(SUMS)))
        for chunk, link, ideal in self._chunks(active):
            rows = active.row[chunk]
            links = Links(
                chunk,
                book["link_cell"][rows],
                book["link_gain"][rows],
                book["fading_seed"][rows],
                self._fading_steps(period, ideal)[self._band_of[active.cell[chunk]]],
                book["background"][rows],
            )
            pool = fading_pool(link.channel, ideal)
            reception = receive(air, calls, links, pool, not ideal, weight)
            errors = np.empty(0, dtype=np.float32)
            if len(reception.frames):
                errors = predict_frames(
                    self._mapper, reception.bursts, reception.frames, link, streams.mapping
                )
                if self._chunks_mapped % _CHUNKS_PER_PROBE == 0:
                    self._check_mapper(reception, link)
                self._chunks_mapped += 1
            owner, judged = reception.frame_owner, errors
            if np.isnan(errors).any():
                owner, judged = owner[np.isfinite(errors)], errors[np.isfinite(errors)]
            sums[chunk, 0] = np.diff(owner.searchsorted(np.arange(len(chunk) + 1)))
            sums[chunk, 1] = np.bincount(owner, judged, len(chunk))
            sums[chunk, 2:] = reception.sums
            yield Heard(time_s, active, calls, links, link, reception, errors)
        if period >= 0:
            self._count(active, calls.talking, sums, time_s)

    def _chunks(self, active: Active) -> Iterator[tuple[Ints, Link, bool]]:
        """Calls that the mapper can take at once, and whether each of their bursts fades anew."""
        setup, book, codecs = self._setup, self._book, self._setup.codecs
        radio, transceivers = setup.scenario.radio, setup.plant.transceivers
        codec, rate = book["next_codec"][active.row], self._allocator.rates(active.channel)
        half_rate = np.array([name.startswith("AHS") for name in codecs])
        codec = np.where((codec < 0) | (half_rate[codec] != half_rate[rate]), rate, codec)
        book["codec"][active.row] = codec
        order = self._air.turn[active.channel].argsort(kind="stable")
        hopping = self._hops[active.channel // 3 // transceivers.slots]
        shape = (len(setup.receivers), len(codecs), 2, len(self._bands))
        key = np.ravel_multi_index(
            (book["kind"][active.row], codec, hopping, self._band_of[active.cell]), shape
        )
        for value in np.flatnonzero(np.bincount(key)):
            kind, mode, hops, band = map(int, np.unravel_index(value, shape))
            steady = is_steady(bool(hops), doppler_hz(radio.speed_kmh, self._bands[band]))
            tables, members = replace(setup.tables[kind], steady=steady), order[key[order] == value]
            link = Link(
                self._receivers[kind], codecs[mode], radio.channel, _RememberingTables(tables)
            )
            for start in range(0, len(members), _CALLS_AT_ONCE):
                yield (
                    members[start : start + _CALLS_AT_ONCE],
                    link,
                    bool(hops) and radio.hopping == "ideal",
                )

    def _fading_steps(self, period: int, ideal: bool) -> Ints:
        """(bands, 100): the position along the fading pool in each burst."""
        bursts = np.arange(BURSTS)
        if ideal:
            steps = np.tile(BURSTS * period + bursts, (len(self._bands), 1))
        else:
            times_s = period * PERIOD_S + TDMA_FRAME_S * traffic_frame_number(bursts)
            speed_kmh = self._setup.scenario.radio.speed_kmh
            rates = [STEPS_PER_WAVELENGTH * doppler_hz(speed_kmh, band) for band in self._bands]
            steps = np.floor(np.outer(rates, times_s))
        return (steps % (1 << POOL_BITS)).astype(np.uint32)

    def _check_mapper(self, reception: Reception, link: Link) -> None:
        """Put a few frames to the mapper twice, with equal generators."""
        bursts, frames = reception.bursts, reception.frames[:_PROBED_FRAMES]

        def answer(mapper: Mapper) -> Floats:
            copied: Any = {key: np.copy(v) for key, v in vars(bursts).items() if not callable(v)}
            rng = np.random.default_rng(0)
            return predict_frames(mapper, replace(bursts, **copied), frames.copy(), link, rng)

        choice = self._setup.plugins["mapper"]
        answers = answer(self._mapper), answer(choice.make())
        require_same(f"the mapper {choice.name}", "frame_errors", *answers)

    def _count(self, active: Active, talking: Bools, sums: Floats, time_s: float) -> None:
        self._book["sums"][active.row] += sums
        counted = {
            name: sums[:, SUMS.index(name)]
            for name in ("frames", "errors", "bursts", "tx_mw", "own_mw")
        }
        self._tally.add(time_s, active.cell, **counted)
        self._tally.add_codec_frames(self._book["codec"][active.row], counted["frames"])
        first = np.flatnonzero(active.partner > np.arange(len(talking)))
        # Sums along short rows are slow, and a product is not.
        one, other, ones = talking[first], talking[first + 1], np.ones(BLOCKS, np.float32)
        self._tally.add(
            time_s,
            active.cell[first],
            pair_blocks=BLOCKS,
            both_talk=(one & other) @ ones,
            neither_talks=~(one | other) @ ones,
        )


class _RememberingTables:
    """The mapper and the measurement reports both ask for the raw BER of the same bursts."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self.fer = tables, tables.fer
        self._last: tuple[BurstPowers, Floats] | None = None

    def raw_ber(self, bursts: BurstPowers) -> Floats:
        if self._last is None or self._last[0] is not bursts:
            self._last = bursts, self._tables.raw_ber(bursts)
        return self._last[1].copy()
