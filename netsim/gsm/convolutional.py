"""Terminated recursive convolutional codes and their soft Viterbi decoder (TS 45.003, 3.9.4.4)."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..runtime.jit import kernel
from ..runtime.lanes import LANES, filled, gather, kernel_input, less_bits, load
from ..runtime.simd import store, where_less


class RecursiveCode:
    """A code given by the delays of its feedback and forward polynomials.

    A register word holds r[k] in bit 0, r[k-1] in bit 1 and so on; a state is a word without
    its oldest bit.
    """

    def __init__(self, feedback: Sequence[int], forward: Sequence[Sequence[int]]) -> None:
        self.memory = max(*feedback, *map(max, forward))
        self.outputs = len(forward)
        words = np.arange(2 << self.memory)

        def parity(delays: Sequence[int]) -> Ints:
            return np.bitwise_count(words & sum(1 << delay for delay in delays)) & 1

        self._input_of_word = parity(feedback)
        self._outputs_of_word = np.stack([parity(delays) for delays in forward], axis=1)
        self._pattern_of_word = self._outputs_of_word @ (1 << np.arange(self.outputs))

    def encode(self, bits: Ints) -> Ints:
        """(frames, k) bits to (frames, (k + memory) * outputs), tail included."""
        frames, length = bits.shape
        words = np.empty((frames, length + self.memory), dtype=np.intp)
        _register_words(kernel_input(bits, np.uint8), self._input_of_word, words)
        return self._outputs_of_word.take(words, axis=0).reshape(
            frames, words.shape[1] * self.outputs
        )

    def decode(self, soft: Floats, sent_at: Ints, length: int) -> Ints:
        """The most likely (frames, length) input bits.

        `soft` (frames, n) is positive for 0. `sent_at[i]` is the column that holds output i of
        the encoder, or -1 where it was punctured.
        """
        rows = np.arange(len(soft))[:, None]
        places = np.stack([np.where(sent_at < 0, -1, 0), sent_at], axis=1)[:, None]
        return self.decode_scattered(soft, rows, places, np.ones(len(sent_at)), length)

    def decode_scattered(
        self, soft: Floats, rows: Ints, places: Ints, signs: Floats, length: int
    ) -> Ints:
        """As `decode`, straight from interleaved values. Only the first `length` bits are given.

        Frame f is spread over the `rows[f]` of `soft`. `places` (outputs, copies, 2) has for each
        output of the encoder which of these rows holds it, or -1, and the column. Its copies are
        added, and multiplied by its entry of `signs`.
        """
        if rows.size and not 0 <= rows.min() <= rows.max() < len(soft):
            raise IndexError(f"frames must hold indices of the {len(soft)} bursts")
        bits = np.empty((len(rows), length), dtype=np.uint8)
        _viterbi(
            kernel_input(soft, np.float32),
            kernel_input(rows, np.intp),
            kernel_input(places, np.intp),
            kernel_input(signs, np.float32),
            self._pattern_of_word,
            self._input_of_word,
            self.outputs,
            bits,
        )
        return bits


def remainder_matrix(generator: int, length: int) -> Floats:
    """For a cyclic code: row i is the remainder that message bit i leaves, highest power first."""
    degree = generator.bit_length() - 1
    remainders = [generator ^ (1 << degree)]
    while len(remainders) < length:
        shifted = remainders[-1] << 1
        remainders.append(shifted ^ generator if shifted >> degree else shifted)
    bits = np.array(remainders[::-1])[:, None] >> np.arange(degree)[::-1] & 1
    return np.asarray(bits, dtype=np.float32)


@kernel
def _register_words(bits: Ints, input_of_word: Ints, words: Ints) -> None:
    for frame in range(len(words)):
        word = 0
        for step in range(words.shape[1]):
            word = (word << 1) & (len(input_of_word) - 1)
            if step < bits.shape[1]:
                word |= input_of_word[word] ^ bits[frame, step]
            words[frame, step] = word


@kernel
def _viterbi(
    soft: Floats,
    rows: Ints,
    places: Ints,
    signs: Floats,
    pattern_of_word: Ints,
    input_of_word: Ints,
    outputs: int,
    bits: Ints,
) -> None:
    steps, states, copies = len(places) // outputs, len(input_of_word) // 2, places.shape[1]
    offsets = np.empty((rows.shape[1], LANES), np.intp)
    values = np.empty((len(places), LANES), np.float32)
    branch = np.zeros((1 << outputs, LANES), np.float32)
    cost = np.empty((2 * states, LANES), np.float32)
    oldest_bits = np.empty((steps, states), np.uint16)
    words = np.zeros((steps + 1, LANES), np.uint16)
    one = np.uint64(1)

    for first in range(0, len(rows), LANES):
        for row in range(rows.shape[1]):
            for lane in range(LANES):
                offsets[row, lane] = rows[min(first + lane, len(rows) - 1), row] * soft.shape[1]
        for copy in range(copies):
            for at in range(len(places)):
                value = load(values, (at, 0)) if copy else filled(0)
                if places[at, copy, 0] >= 0:
                    sent = gather(soft, offsets, places[at, copy, 0], places[at, copy, 1])
                    value += signs[at] * sent
                store(values, (at, 0), value)
        for state in range(states):
            store(cost, (state, 0), filled(np.inf if state else 0.0))

        for step in range(steps):
            for output in range(outputs):
                value = load(values, (step * outputs + output, 0))
                for pattern in range(1 << output):
                    store(branch, (pattern + (1 << output), 0), load(branch, (pattern, 0)) + value)
            now = (step & 1) * states
            for source in range(states >> 1):
                low = load(cost, (now + source, 0))
                high = load(cost, (now + source + (states >> 1), 0))
                for newest in range(2):
                    target = np.uint64(2 * source + newest)
                    via_low = low + load(branch, (pattern_of_word[target], 0))
                    via_high = high + load(branch, (pattern_of_word[target + np.uint64(states)], 0))
                    oldest_bits[step, target] = less_bits(via_high, via_low)
                    best = where_less(via_high, via_low, via_high, via_low)
                    store(cost, (states - now + 2 * source + newest, 0), best)

        for back in range(steps):
            k = np.uint64(steps - 1 - back)
            for lane in range(LANES):
                kept = np.uint64(words[k + one, lane]) >> one
                oldest = np.uint64(oldest_bits[k, kept]) >> np.uint64(lane) & one
                words[k, lane] = kept + np.uint64(states) * oldest
        for lane in range(min(LANES, len(rows) - first)):
            for at in range(bits.shape[1]):
                bits[np.uint64(first + lane), at] = input_of_word[words[at, lane]]
