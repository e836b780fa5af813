"""Channel coding of signalling blocks on SACCH and FACCH/F (TS 45.003, 4.1 and 4.2)."""

from functools import cache

import numpy as np

from ..errors import known_name
from ..numerics.arrays import Bools, Floats, Ints
from .burst import PAYLOAD_BITS
from .convolutional import RecursiveCode, remainder_matrix

MESSAGE_BITS, CODED_BITS = 184, 456

# (D^23 + 1)(D^17 + D^3 + 1)
_FIRE_GENERATOR = sum(1 << power for power in (40, 26, 23, 17, 3, 0))

# The bursts that a block is interleaved on, and how many times it is sent.
_LAYOUTS = {"SACCH": (4, 1), "SACCH-repeated": (4, 2), "FACCH": (8, 1)}
CONTROL_CHANNELS = tuple(_LAYOUTS)


class ControlCode:
    """A Fire code, which only detects errors here, within a convolutional code of rate 1/2.

    SACCH fills 4 bursts, and FACCH half of each of 8. A repeated block takes bursts 0 to 3 and
    again 4 to 7, and the handset adds the soft values of the two copies.
    """

    def __init__(self, name: str) -> None:
        depth, copies = _LAYOUTS[name]
        self.name, self.bursts_per_frame = name, depth * copies
        self._code = RecursiveCode([0], [[0, 3, 4], [0, 1, 3, 4]])
        self._fire_matrix = remainder_matrix(_FIRE_GENERATOR, MESSAGE_BITS)
        k = np.arange(CODED_BITS)
        self._burst = k % depth + depth * np.arange(copies)[:, None]
        self._position = 2 * (49 * k % 57) + k % 8 // 4

    def encode(self, d: Ints) -> Ints:
        """Messages (frames, 184) to coded blocks (frames, 456)."""
        return self._code.encode(np.hstack([d.astype(np.uint8), self._parity(d)]))

    def decode(self, soft: Floats) -> tuple[Ints, Bools]:
        """Soft values (frames, 456), positive for 0, to `d` and `parity_ok` (frames,)."""
        decoded = self._code.decode(soft, np.arange(CODED_BITS), sum(self._fire_matrix.shape))
        d, parity = np.hsplit(decoded, [MESSAGE_BITS])
        return d, np.asarray((self._parity(d) == parity).all(axis=1))

    def frame_errors(self, soft: Floats, sent: Ints) -> Bools:
        """Which blocks are lost: the parity fails, or it misses a wrong bit."""
        d, parity_ok = self.decode(soft)
        lost: Bools = ~parity_ok | (d != sent).any(axis=1)
        return lost

    def lost_frames(self, signed: Floats, frame_bursts: Ints, sent: Ints) -> Bools:
        """`frame_errors` if each block carried the message `sent` (1, 184).

        `signed` (bursts, 114) are soft values that are positive where right.
        """
        guarded = np.hstack([sent, self._parity(sent)])
        places = np.stack(np.broadcast_arrays(self._burst, self._position)).T
        signs = 1.0 - 2.0 * self.encode(sent)[0]
        decoded = self._code.decode_scattered(
            signed, frame_bursts[:, : self.bursts_per_frame], places, signs, guarded.size
        )
        return np.asarray((decoded != guarded).any(axis=1))

    def interleave(self, c: Ints, frame_bursts: Ints, payload: Ints) -> None:
        """Write blocks `c` into `payload` (bursts, 114).

        `frame_bursts` (frames, bursts_per_frame) names each block's bursts in time order.
        """
        payload[frame_bursts[:, self._burst], self._position] = c[:, None]

    def deinterleave(self, payload: Floats, frame_bursts: Ints) -> Floats:
        """The soft values (frames, 456) of each block, summed over its copies."""
        by_frame = payload[frame_bursts].reshape(-1, self.bursts_per_frame * PAYLOAD_BITS)
        return by_frame.take(self._burst * PAYLOAD_BITS + self._position, axis=1).sum(axis=1)

    def _parity(self, d: Ints) -> Ints:
        return 1 - (d.astype(np.float32) @ self._fire_matrix).astype(np.uint8) % 2


@cache
def control_code(name: str) -> ControlCode:
    """The code of "SACCH", "SACCH-repeated" or "FACCH"."""
    return ControlCode(known_name("control channel", name, CONTROL_CHANNELS))
