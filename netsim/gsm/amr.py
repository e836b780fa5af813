"""Channel coding of AMR speech frames on full and half rate (TS 45.003, 3.9 and 3.10)."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, known_name
from ..numerics.arrays import Bools, Floats, Ints
from .burst import PAYLOAD_BITS
from .constants import FULL_RATE_BURSTS_PER_BLOCK, standard_data
from .convolutional import RecursiveCode, remainder_matrix

_CRC_BITS = 6
_CRC_GENERATOR = 0b1101111


class Codec:
    """One AFS or AHS mode. Speech bits `d` are in order of importance; `c` is the coded block.

    A frame is spread over two blocks of bursts, sharing each with a neighbouring frame.
    """

    def __init__(self, name: str) -> None:
        data = standard_data("amr")
        mode = data["modes"][name]
        self.name = name
        self.half_rate = name.startswith("AHS")
        self.speech_bits: int = mode["speech_bits"]
        self.class_1a_bits: int = mode["class_1a"]
        self.bursts_per_block = FULL_RATE_BURSTS_PER_BLOCK // (2 if self.half_rate else 1)
        self.bursts_per_frame = 2 * self.bursts_per_block
        self.coded_bits = self.bursts_per_block * PAYLOAD_BITS

        self._protected_bits: int = self.speech_bits - mode["class_2"]
        self._inband = np.array(data["inband"][name[:3]], dtype=np.uint8)
        self._code = RecursiveCode(mode["feedback"], mode["forward"])
        self._crc_matrix = remainder_matrix(_CRC_GENERATOR, self.class_1a_bits)

        steps = self._protected_bits + _CRC_BITS + self._code.memory
        self._kept = np.delete(np.arange(steps * self._code.outputs), mode["punctured"])
        self._sent_at = np.full(steps * self._code.outputs, -1)
        self._sent_at[self._kept] = self._inband.shape[1] + np.arange(len(self._kept))
        self._burst, self._position = _interleaver(self.half_rate)

    def __repr__(self) -> str:
        return f"codec({self.name!r})"

    def encode(self, d: ArrayLike, inband_id: int = 0) -> Ints:
        """Speech bits (frames, speech_bits) to coded blocks (frames, coded_bits)."""
        speech = self._frames("d", d, self.speech_bits)
        if np.any((speech != 0) & (speech != 1)):
            raise InputError(f"{self.name}: d must hold only the bits 0 and 1")
        if inband_id not in range(len(self._inband)):
            raise InputError(f"{self.name}: inband_id must be 0, 1, 2 or 3, not {inband_id!r}")
        class_1a, class_1b, class_2 = np.hsplit(
            speech.astype(np.uint8), [self.class_1a_bits, self._protected_bits]
        )
        coded = self._code.encode(np.hstack([class_1a, self._crc(class_1a), class_1b]))
        inband = np.tile(self._inband[inband_id], (len(speech), 1))
        return np.hstack([inband, coded[:, self._kept], class_2])

    def decode(self, soft: ArrayLike) -> tuple[Ints, Bools]:
        """Soft values (frames, coded_bits), positive for 0, to `d` and `crc_ok` (frames,)."""
        values = self._frames("soft", soft, self.coded_bits)
        if not np.isfinite(values).all():
            raise InputError(f"{self.name}: soft values must be finite")
        decoded = self._code.decode(values, self._sent_at, self._protected_bits + _CRC_BITS)
        class_1a, crc, class_1b = np.hsplit(
            decoded, [self.class_1a_bits, self.class_1a_bits + _CRC_BITS]
        )
        class_2 = values[:, self.coded_bits - (self.speech_bits - self._protected_bits) :] < 0
        crc_ok = np.asarray((self._crc(class_1a) == crc).all(axis=1))
        return np.hstack([class_1a, class_1b, class_2]), crc_ok

    def frame_errors(self, soft: Floats, sent: Ints) -> Bools:
        """Which frames are lost: the CRC fails, or it misses a wrong class 1a bit."""
        decoded, crc_ok = self.decode(soft)
        wrong = decoded[:, : self.class_1a_bits] != sent[:, : self.class_1a_bits]
        lost: Bools = ~crc_ok | wrong.any(axis=1)
        return lost

    def lost_frames(self, signed: Floats, frame_bursts: Ints, sent: Ints) -> Bools:
        """`frame_errors` if each frame carried the speech `sent` (1, speech_bits).

        `signed` (bursts, 114) are soft values that are positive where right.
        """
        class_1a = sent[:, : self.class_1a_bits]
        guarded = np.hstack([class_1a, self._crc(class_1a)])
        places = np.stack([self._burst, self._position], axis=1)[self._sent_at]
        places[self._sent_at < 0] = -1
        signs = 1.0 - 2.0 * self.encode(sent)[0, self._sent_at]
        decoded = self._code.decode_scattered(
            signed, frame_bursts[:, : self.bursts_per_frame], places[:, None], signs, guarded.size
        )
        return np.asarray((decoded != guarded).any(axis=1))

    def interleave(self, c: Ints, frame_bursts: Ints, payload: Ints) -> None:
        """Write blocks `c` into `payload` (bursts, 114).

        `frame_bursts` (frames, bursts_per_frame) names each frame's bursts in time order.
        """
        payload[frame_bursts[:, self._burst], self._position] = c

    def deinterleave(self, payload: Floats, frame_bursts: Ints) -> Floats:
        """The inverse of `interleave`, for soft values: (frames, coded_bits)."""
        by_frame = payload[frame_bursts].reshape(-1, self.bursts_per_frame * PAYLOAD_BITS)
        return by_frame.take(self._burst * PAYLOAD_BITS + self._position, axis=1)

    def _crc(self, class_1a: Ints) -> Ints:
        return 1 - (class_1a.astype(np.float32) @ self._crc_matrix).astype(np.uint8) % 2

    def _frames(self, name: str, values: ArrayLike, width: int) -> Floats:
        array = np.asarray(values)
        if array.ndim != 2 or array.shape[1] != width:
            raise InputError(
                f"{self.name}: {name} must have shape (frames, {width}), not {array.shape}"
            )
        return array


def codec_names() -> list[str]:
    """The 8 full-rate and 6 half-rate modes."""
    return list(standard_data("amr")["modes"])


@cache
def codec(name: str) -> Codec:
    """The channel codec of a mode, such as "AFS5.9" or "AHS7.4"."""
    return Codec(known_name("codec", name.replace(" ", ""), codec_names()))


def _interleaver(half_rate: bool) -> tuple[Ints, Ints]:
    """The burst and the payload position of each coded bit (clauses 3.2.3 and 3.1.3)."""
    if half_rate:
        table = standard_data("amr")["half_rate_interleaver"]
        return np.array(table["burst"]), np.array(table["position"])
    k = np.arange(456)
    return k % 8, 2 * (49 * k % 57) + k % 8 // 4
