"""One period of the radio: powers, speech, interference, frame errors."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...contracts import BurstPowers, Link, Mapper
from ...deployment.building import Deployment
from ...extension.answers import require_same
from ...extension.registry import Choice
from ...gsm.bands import frequency_mhz
from ...gsm.constants import (
    ADJACENT_WEIGHT,
    PERIOD_S,
    SPEECH_FRAMES_PER_PERIOD,
    TDMA_FRAME_S,
    doppler_hz,
)
from ...mapping.fer_table import is_steady
from ...mapping.prediction import predict_frames
from ...mapping.tables import Tables
from ...numerics.arrays import Bools, Floats, Ints, from_db, own_share
from ...scenario import Scenario
from ..calls.channels import rate_of
from ..calls.speech import SPEECH, TRACE_BLOCKS, talk_trace
from ..calls.table import SUMS, Active, CallTable
from ..streams import Streams
from ..tally import Tally
from .fading import NEXT_CARRIER, POOL_BITS, STEPS_PER_WAVELENGTH, UNRELATED_CARRIER, fading_pool
from .handsets import SHIFTS_SACCH, HandsetTypes
from .interferers import Interferers
from .multiframe import BLOCKS, FRAMES, schedule
from .power import PowerAllocator
from .reception import Hearing, Links, Reception, receive
from .transmission import Transmissions, Transmitters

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


Listener: TypeAlias = Callable[[CallTable, Heard], None]


class RadioInterface:
    def __init__(
        self,
        scenario: Scenario,
        deployment: Deployment,
        handsets: HandsetTypes,
        plugins: Mapping[str, Choice],
        call_table: CallTable,
        tally: Tally,
        streams: Streams,
        needs_reports: bool,
    ) -> None:
        radio, transceivers = scenario.radio, deployment.transceivers
        self._radio, self._traffic, self._handsets = radio, scenario.traffic, handsets
        self._needs_reports = needs_reports
        self._call_table, self._tally, self._slots = call_table, tally, transceivers.slots
        self.power = PowerAllocator(
            scenario.power, plugins["power_control"], handsets, transceivers, call_table
        )
        self._transmitters = Transmitters(deployment, radio, scenario.power.max_dbm)
        self._interferers = Interferers(
            deployment, radio, call_table, tally, self._transmitters.exposure
        )
        self._mapper_choice = plugins["mapper"]
        self._mapper: Mapper = self._mapper_choice.make()
        self._chunks_mapped = 0
        self._receivers = [choice.make() for choice in handsets.receivers]
        lengths = np.array(list(map(len, deployment.plan.hopping)))[transceivers.cell]
        self._hops: Bools = ~transceivers.is_bcch & (lengths > 1) & (radio.hopping != "none")
        trace = talk_trace(scenario.traffic, streams.spurts)
        self._spurts = np.lib.stride_tricks.sliding_window_view(
            np.r_[trace, trace[:BLOCKS]], BLOCKS
        )
        bands, self._band_of = np.unique(deployment.cells.band, return_inverse=True)
        self._doppler_hz = [
            doppler_hz(radio.speed_kmh, frequency_mhz(band, scenario.carriers.frequency))
            for band in bands
        ]

    def evaluate(self, active: Active, period: int, streams: Streams) -> Iterator[Heard]:
        """Send and receive period number `period`. From period 0 on, the results are counted."""
        call_table, time_s = self._call_table, period * PERIOD_S
        calls = self._transmissions(active, period)
        downlink = self._transmitters.transmit(calls, period, streams.hopping)
        self._interferers.update(active, downlink, time_s)
        sums = np.zeros((len(active.row), len(SUMS)))
        for chunk, link, ideal in self._chunks(active):
            rows = active.row[chunk]
            links = Links(
                chunk,
                call_table["link_cell"][rows],
                call_table["link_gain"][rows],
                call_table["fading_seed"][rows],
                self._fading_steps(period, ideal)[self._band_of[active.cell[chunk]]],
                call_table["background"][rows],
            )
            hearing = self._hearing(call_table["kind"][rows[0]], ideal)
            reception = receive(downlink, calls, links, hearing)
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
            self._count(active, calls.schedule.blocks == SPEECH, sums, time_s)

    def _transmissions(self, active: Active, period: int) -> Transmissions:
        power_dbm, scpir_db, alone_dbm = self.power.powers(active)
        offset = self._call_table["speech_offset"][active.row] + SPEECH_FRAMES_PER_PERIOD * period
        # Only the second training code shifts its SACCH, so that goes to a handset that can.
        can_shift = self._handsets.vamos_level[self._call_table["kind"][active.row]] >= SHIFTS_SACCH
        is_second = active.partner < np.arange(len(offset))
        is_shifted = can_shift & (active.partner >= 0) & (is_second | ~can_shift[active.partner])
        return Transmissions(
            active.channel,
            active.partner,
            from_db(power_dbm).astype(np.float32),
            scpir_db.astype(np.float32),
            own_share(scpir_db).astype(np.float32),
            from_db(alone_dbm).astype(np.float32),
            schedule(active.channel, self._slots, self._spurts[offset % TRACE_BLOCKS], is_shifted),
        )

    def _hearing(self, kind: int, ideal: bool) -> Hearing:
        radio = self._radio
        return Hearing(
            fading_pool(radio.channel, ideal),
            0 if ideal else NEXT_CARRIER if radio.correlated_fading else UNRELATED_CARRIER,
            ADJACENT_WEIGHT * radio.adjacent_channels,
            float(from_db(-self._handsets.loss_db[kind])),
            self._needs_reports,
        )

    def _chunks(self, active: Active) -> Iterator[tuple[Ints, Link, bool]]:
        """Calls that the mapper can take at once, and whether each of their bursts fades anew."""
        call_table, radio, codecs = self._call_table, self._radio, self._traffic.all_codecs
        codec, rate = (
            call_table["next_codec"][active.row],
            rate_of(active.channel, len(self._traffic.codecs)),
        )
        half_rate = np.array([name.startswith("AHS") for name in codecs])
        codec = np.where((codec < 0) | (half_rate[codec] != half_rate[rate]), rate, codec)
        call_table["codec"][active.row] = codec
        order = self._transmitters.turn[active.channel].argsort(kind="stable")
        hopping = self._hops[active.channel // 3 // self._slots]
        shape = (len(self._receivers), len(codecs), 2, len(self._doppler_hz))
        key = np.ravel_multi_index(
            (call_table["kind"][active.row], codec, hopping, self._band_of[active.cell]), shape
        )
        for value in np.flatnonzero(np.bincount(key)):
            kind, mode, hops, band = map(int, np.unravel_index(value, shape))
            steady = is_steady(bool(hops), self._doppler_hz[band])
            tables = replace(self._handsets.tables[kind], steady=steady)
            members = order[key[order] == value]
            link = Link(
                tables.front_end.around(self._receivers[kind]),
                codecs[mode],
                radio.channel,
                _RememberingTables(tables),
            )
            for start in range(0, len(members), _CALLS_AT_ONCE):
                yield (
                    members[start : start + _CALLS_AT_ONCE],
                    link,
                    bool(hops) and radio.hopping == "ideal",
                )

    def _fading_steps(self, period: int, ideal: bool) -> Ints:
        """(bands, 108): the position along the fading pool in each TDMA frame."""
        frames = np.arange(FRAMES)
        if ideal:
            steps = np.tile(FRAMES * period + frames, (len(self._doppler_hz), 1))
        else:
            times_s = period * PERIOD_S + TDMA_FRAME_S * frames
            steps = np.floor(STEPS_PER_WAVELENGTH * np.outer(self._doppler_hz, times_s))
        return (steps % (1 << POOL_BITS)).astype(np.uint32)

    def _check_mapper(self, reception: Reception, link: Link) -> None:
        """Put a few frames to the mapper twice, with equal generators."""
        bursts, frames = reception.bursts, reception.frames[:_PROBED_FRAMES]

        def answer(mapper: Mapper) -> Floats:
            copied: Any = {key: np.copy(v) for key, v in vars(bursts).items() if np.ndim(v)}
            rng = np.random.default_rng(0)
            return predict_frames(mapper, replace(bursts, **copied), frames.copy(), link, rng)

        answers = answer(self._mapper), answer(self._mapper_choice.make())
        require_same(self._mapper_choice.label, "frame_errors", *answers)

    def _count(self, active: Active, talking: Bools, sums: Floats, time_s: float) -> None:
        self._call_table["sums"][active.row] += sums
        counted = {
            name: sums[:, SUMS.index(name)]
            for name in ("frames", "errors", "bursts", "tx_mw", "own_mw")
        }
        self._tally.add(time_s, active.cell, **counted)
        self._tally.add_codec_frames(self._call_table["codec"][active.row], counted["frames"])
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
