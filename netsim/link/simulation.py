"""Speech frames through coder, modulator, channel, receiver and decoder."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..contracts import Receiver
from ..errors import InputError
from ..gsm.amr import codec
from ..gsm.burst import payload_of
from ..gsm.constants import TDMA_FRAME_S, doppler_hz
from ..gsm.hopping import traffic_frame_number
from ..numerics.arrays import Bools, Complexes, Floats, Ints
from .channel import burst_nodes, profile
from .detection import soft_bits
from .handset import IDEAL_FRONT_END, FrontEnd
from .impairments import RESIDUAL_OFFSET_HZ, Impairments, estimate_offset_hz, remove_offset
from .interference import Interferer, Mixture, late_burst_gain
from .signals import (
    InterfererTraining,
    User,
    as_received,
    interferer_symbols,
    random_bits,
    usual_user,
    wanted_symbols,
)
from .waveform import WINDOW_SAMPLES, Modulated, transmit, white_noise

BATCH_BURSTS = 2048

# The frequency correction of a time slot pools this many bursts, about half a second.
_BURSTS_PER_CORRECTION = 128
_MOST_CORRECTIONS = 12


@dataclass(frozen=True)
class LinkConditions:
    """Everything about a link but its receiver and its C/I."""

    codec: str
    mixture: Mixture
    scpir_db: float | None = None
    """None for GMSK."""
    channel: str = "TU"
    speed_kmh: float = 3.0
    frequency_mhz: float = 900.0
    hopping: bool = True
    """Ideal hopping: every burst fades independently."""
    impairments: Impairments = field(default_factory=Impairments)
    interferer_training: InterfererTraining | None = None
    """By default the mixture's own."""
    user: User = "first"
    front_end: FrontEnd = IDEAL_FRONT_END
    """Its impairments would come on top of `impairments`."""

    def __post_init__(self) -> None:
        ranges = {"scpir_db": (-30, 30), "speed_kmh": (0, 500), "frequency_mhz": (380, 2000)}
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} must be from {low} to {high}, not {value}")

    @property
    def training_of_interferers(self) -> InterfererTraining:
        return self.interferer_training or self.mixture.training

    def as_in_network(self) -> "LinkConditions":
        """With the training codes that tables are measured with, which are worth over 1 dB."""
        return replace(
            self,
            interferer_training=self.interferer_training or "other",
            user=usual_user(self.scpir_db is not None),
        )


class ErrorCounts(NamedTuple):
    """Arrays of shape (units,). A unit's frames share bursts and fading; units are independent."""

    frames: Ints
    frame_errors: Floats
    bits: Ints
    bit_errors: Ints


def frame_layout(conditions: LinkConditions, bursts: int = BATCH_BURSTS) -> tuple[int, Ints]:
    """The independent runs in a batch, and the bursts (frames, 4 or 8) of its frames."""
    mode = codec(conditions.codec)
    # Without hopping, neighbouring frames fade together, so short runs tell more.
    blocks = 16 if conditions.hopping else 4
    run_bursts = blocks * mode.bursts_per_block
    runs = bursts // run_bursts

    # With ideal hopping order means nothing, and a run's last frame can end in its first block.
    starts = np.arange(blocks if conditions.hopping else blocks - 1)[:, None]
    in_run = starts * mode.bursts_per_block + np.arange(mode.bursts_per_frame)
    by_run = run_bursts * np.arange(runs)[:, None, None] + in_run % run_bursts
    return runs, by_run.reshape(-1, mode.bursts_per_frame)


class Batch:
    """Received bursts, with the wanted signal and its disturbance kept apart.

    Every receiver and every C/I can so meet the very same bits, fading and noise. `bursts` must be
    a multiple of 128.
    """

    def __init__(
        self, conditions: LinkConditions, rng: np.random.Generator, bursts: int = BATCH_BURSTS
    ) -> None:
        self._lay_out(conditions, bursts)
        self.speech = random_bits(len(self.frame_bursts), rng, self.codec.speech_bits)
        self.payload = random_bits(bursts, rng)
        self.codec.interleave(self.codec.encode(self.speech), self.frame_bursts, self.payload)
        self._send(conditions.scpir_db, rng)

    def _lay_out(self, conditions: LinkConditions, bursts: int) -> None:
        self.conditions, self.bursts, self.codec = conditions, bursts, codec(conditions.codec)
        self.runs, self.frame_bursts = frame_layout(conditions, bursts)

    def _send(self, scpir_db: Floats | float | None, rng: np.random.Generator) -> Modulated:
        """Make the signals that carry and disturb the payload. Returns the wanted bursts."""
        conditions, bursts, mixture = self.conditions, self.bursts, self.conditions.mixture
        fading = iter(self._fading(rng))
        self.wanted, self.disturbance = np.zeros((2, bursts, WINDOW_SAMPLES), dtype=np.complex64)
        own = wanted_symbols(self.payload, scpir_db, rng, conditions.user)
        self.wanted_fading = self._add(self.wanted, own, next(fading), Interferer())
        self.interferer_fading = np.empty((bursts, len(mixture.interferers)))
        for index, source in enumerate(mixture.interferers):
            training = conditions.training_of_interferers
            sent = interferer_symbols(bursts, source.scpir_db, rng, training)
            power = self._add(self.disturbance, sent, next(fading), source)
            self.interferer_fading[:, index] = power
        if mixture.noise_db is not None:
            self.disturbance += 10 ** (mixture.noise_db / 20) * white_noise(bursts, rng)
        self._distortion = conditions.impairments.distortion(bursts, rng)
        return own

    def detect(self, receiver: Receiver, level_db: float) -> Floats:
        """Soft bits (bursts, 148) with the wanted channel at `level_db` over the reference."""
        aqpsk, flaws = self.conditions.scpir_db is not None, self.conditions.impairments
        user, receiver = self.conditions.user, self.conditions.front_end.around(receiver)
        samples = 10 ** (float(level_db) / 20) * self.wanted + self.disturbance
        if self._distortion is not None:
            samples = flaws.apply(samples, self._distortion)
        bursts = as_received(samples, aqpsk, user)
        soft = soft_bits(receiver, bursts)
        # Decisions absorb a part of the offset, so the loop needs a few rounds to settle.
        for _ in range(_MOST_CORRECTIONS if flaws.frequency_offset_hz and flaws.compensate else 0):
            by_slot = bursts.samples.reshape(-1, _BURSTS_PER_CORRECTION, WINDOW_SAMPLES)
            offset_hz = estimate_offset_hz(by_slot, soft)
            if abs(offset_hz.mean()) < RESIDUAL_OFFSET_HZ:
                break
            corrected = remove_offset(by_slot, offset_hz).reshape(samples.shape)
            bursts = as_received(corrected, aqpsk, user)
            soft = soft_bits(receiver, bursts)
        return soft

    def errors(self, receiver: Receiver, level_db: float, frames: int | None = None) -> ErrorCounts:
        """Lost frames and wrong raw bits. A soft value of 0 is read as the bit 0.

        With `frames`, only so many count, and only the bits of the units that hold them.
        """
        soft = self.detect(receiver, level_db)
        blocks = self.codec.deinterleave(payload_of(soft), self.frame_bursts)
        lost = self.codec.frame_errors(blocks, self.speech)
        return self._counted(soft, lost.reshape(self.runs, -1), frames)

    def _counted(self, soft: Floats, lost: Floats | Bools, frames: int | None) -> ErrorCounts:
        """`lost` has a row for each unit."""
        wrong = ((payload_of(soft) < 0) != self.payload).reshape(len(lost), -1)
        counted = np.arange(lost.size).reshape(lost.shape) < (frames or lost.size)
        units = np.count_nonzero(counted[:, 0])
        return ErrorCounts(
            counted[:units].sum(axis=1),
            (lost * counted)[:units].sum(axis=1, dtype=float),
            np.full(units, wrong.shape[1]),
            wrong[:units].sum(axis=1),
        )

    @property
    def _doppler_hz(self) -> float:
        link = self.conditions
        return 0.0 if link.channel == "static" else doppler_hz(link.speed_kmh, link.frequency_mhz)

    def _fading(self, rng: np.random.Generator) -> Iterable[Complexes]:
        """The path gains of the wanted signal, then of each interferer."""
        sources = 1 + len(self.conditions.mixture.interferers)
        return (self._path_gains(self.bursts, rng) for _ in range(sources))

    def _path_gains(self, bursts: int, rng: np.random.Generator) -> Complexes:
        """(bursts, nodes, paths), at the instants of `burst_nodes`."""
        nodes_s, _ = burst_nodes(self._doppler_hz)
        runs = bursts if self.conditions.hopping else self.runs
        slot_bursts = np.arange(bursts // runs) * (2 if self.codec.half_rate else 1)
        instants_s = traffic_frame_number(slot_bursts)[:, None] * TDMA_FRAME_S + nodes_s
        wavelengths = self._doppler_hz * instants_s.ravel()
        gains = profile(self.conditions.channel).draw_over_time(runs, wavelengths, rng)
        return gains.reshape(bursts, len(nodes_s), -1)

    def _add(
        self, samples: Complexes, sent: Modulated, gains: Complexes, source: Interferer
    ) -> Floats:
        """Add a signal to `samples`, and return each burst's fading power, of mean 1."""
        channel, (_, weights) = profile(self.conditions.channel), burst_nodes(self._doppler_hz)
        scaled = 10 ** (source.power_db / 20) * late_burst_gain(source.delay_symbols) * gains
        way = channel.delays_us, source.carrier_offset, source.delay_symbols
        if len(weights) == 1:
            transmit(sent, scaled[:, 0], *way, onto=(samples, np.arange(self.bursts)))
        else:
            for node, weight in enumerate(weights):
                samples += weight * transmit(sent, scaled[:, node], *way)
        return channel.burst_power(gains).mean(axis=1)
