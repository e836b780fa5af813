"""Speech frames through coder, modulator, channel, receiver and decoder."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..contracts import Receiver
from ..errors import InputError
from ..gsm.amr import codec
from ..gsm.burst import PAYLOAD
from ..gsm.constants import TDMA_FRAME_S, doppler_hz
from ..gsm.hopping import traffic_frame_number
from ..numerics.arrays import Complexes, Floats, Ints
from .channel import burst_nodes, profile
from .detection import soft_bits
from .handset import IDEAL_FRONT_END, FrontEnd
from .impairments import RESIDUAL_OFFSET_HZ, Impairments, estimate_offset_hz, remove_offset
from .interference import Mixture, late_burst_gain
from .signals import (
    InterfererTraining,
    User,
    as_received,
    interferer_symbols,
    random_bits,
    usual_user,
    wanted_symbols,
)
from .waveform import WINDOW_SAMPLES, transmit, white_noise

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
    """Arrays of shape (runs,). Frames of one run share bursts and fading; runs are independent."""

    frames: Ints
    frame_errors: Ints
    bits: Ints
    bit_errors: Ints


def frame_layout(conditions: LinkConditions) -> tuple[int, Ints]:
    """The independent runs in a batch, and the bursts (frames, 4 or 8) of its frames."""
    mode = codec(conditions.codec)
    # Without hopping, neighbouring frames fade together, so short runs tell more.
    blocks = 16 if conditions.hopping else 4
    run_bursts = blocks * mode.bursts_per_block
    runs = BATCH_BURSTS // run_bursts

    # With ideal hopping order means nothing, and a run's last frame can end in its first block.
    starts = np.arange(blocks if conditions.hopping else blocks - 1)[:, None]
    in_run = starts * mode.bursts_per_block + np.arange(mode.bursts_per_frame)
    by_run = run_bursts * np.arange(runs)[:, None, None] + in_run % run_bursts
    return runs, by_run.reshape(-1, mode.bursts_per_frame)


class Batch:
    """2048 received bursts, with the wanted signal and its disturbance kept apart.

    Every receiver and every C/I can so meet the very same bits, fading and noise.
    """

    def __init__(self, conditions: LinkConditions, rng: np.random.Generator) -> None:
        self.conditions = conditions
        self.codec = codec(conditions.codec)
        self.runs, self.frame_bursts = frame_layout(conditions)
        self.speech = random_bits(len(self.frame_bursts), rng, self.codec.speech_bits)
        self.payload = random_bits(BATCH_BURSTS, rng)
        self.codec.interleave(self.codec.encode(self.speech), self.frame_bursts, self.payload)

        symbols = wanted_symbols(self.payload, conditions.scpir_db, rng, conditions.user)
        self.wanted, self.wanted_fading = self._through_channel(symbols, rng)
        self.disturbance = np.zeros_like(self.wanted)
        self.interferer_fading = np.empty((BATCH_BURSTS, len(conditions.mixture.interferers)))
        for index, source in enumerate(conditions.mixture.interferers):
            symbols = interferer_symbols(
                BATCH_BURSTS, source.scpir_db, rng, training=conditions.training_of_interferers
            )
            samples, self.interferer_fading[:, index] = self._through_channel(
                symbols, rng, source.carrier_offset, source.delay_symbols
            )
            amplitude = 10 ** (source.power_db / 20)
            self.disturbance += amplitude * late_burst_gain(source.delay_symbols) * samples
        if conditions.mixture.noise_db is not None:
            amplitude = 10 ** (conditions.mixture.noise_db / 20)
            self.disturbance += amplitude * white_noise(BATCH_BURSTS, rng)
        self._distortion = conditions.impairments.distortion(BATCH_BURSTS, rng)

    def detect(self, receiver: Receiver, level_db: float) -> Floats:
        """Soft bits (2048, 148) with the wanted channel at `level_db` over the reference."""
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

        With `frames`, only so many count, and only the bits of the runs that hold them.
        """
        soft = self.detect(receiver, level_db)[:, PAYLOAD]
        blocks = self.codec.deinterleave(soft, self.frame_bursts)
        lost = self.codec.frame_errors(blocks, self.speech).reshape(self.runs, -1)
        wrong = ((soft < 0) != self.payload).reshape(self.runs, -1)
        counted = np.arange(lost.size).reshape(lost.shape) < (frames or lost.size)
        runs = np.count_nonzero(counted[:, 0])
        return ErrorCounts(
            counted[:runs].sum(axis=1),
            (lost & counted)[:runs].sum(axis=1),
            np.full(runs, wrong.shape[1]),
            wrong[:runs].sum(axis=1),
        )

    def _through_channel(
        self,
        symbols: list[Complexes],
        rng: np.random.Generator,
        carrier_offset: int = 0,
        delay_symbols: int = 0,
    ) -> tuple[Complexes, Floats]:
        """The samples (2048, 328) and each burst's received power, of mean 1."""
        conditions, channel = self.conditions, profile(self.conditions.channel)
        doppler = doppler_hz(conditions.speed_kmh, conditions.frequency_mhz)
        if conditions.channel == "static":
            doppler = 0.0
        nodes_s, weights = burst_nodes(doppler)
        runs = BATCH_BURSTS if conditions.hopping else self.runs
        slot_bursts = np.arange(BATCH_BURSTS // runs) * (2 if self.codec.half_rate else 1)
        instants_s = traffic_frame_number(slot_bursts)[:, None] * TDMA_FRAME_S + nodes_s
        gains = channel.draw_over_time(runs, doppler * instants_s.ravel(), rng)
        gains = gains.reshape(BATCH_BURSTS, len(nodes_s), -1)
        samples = np.zeros((BATCH_BURSTS, WINDOW_SAMPLES), dtype=np.complex64)
        for node, weight in enumerate(weights):
            paths = gains[:, node]
            samples += weight * transmit(
                symbols, paths, channel.delays_us, carrier_offset, delay_symbols
            )
        return samples, channel.burst_power(gains).mean(axis=1)
