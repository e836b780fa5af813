"""Terminated recursive convolutional codes and their soft Viterbi decoder (TS 45.003, 3.9.4.4)."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..runtime.jit import kernel

# Frames decoded side by side: the innermost loops run over them and compile to SIMD.
_LANES = 64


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
        self._patterns, self._pattern_of_word = np.unique(
            self._outputs_of_word, axis=0, return_inverse=True
        )

    def encode(self, bits: Ints) -> Ints:
        """(frames, k) bits to (frames, (k + memory) * outputs), tail included."""
        frames, length = bits.shape
        words = np.zeros((length + self.memory, frames), dtype=np.intp)
        word = words[0]
        for step in range(len(words)):
            word = (word << 1) % len(self._input_of_word)
            if step < length:
                word |= self._input_of_word[word] ^ bits[:, step]
            words[step] = word
        return self._outputs_of_word[words.T].reshape(frames, len(words) * self.outputs)

    def decode(self, soft: Floats, sent_at: Ints, length: int) -> Ints:
        """The most likely (frames, length) input bits.

        `soft` (frames, n) is positive for 0. `sent_at[i]` is the column that holds output i of
        the encoder, or -1 where it was punctured.
        """
        bits = np.empty((len(soft), length), dtype=np.uint8)
        _viterbi(
            np.ascontiguousarray(soft, dtype=np.float32),
            sent_at.reshape(-1, self.outputs),
            self._patterns,
            self._pattern_of_word.ravel(),
            self._input_of_word,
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
def _viterbi(
    soft: Floats,
    sent_at: Ints,
    patterns: Ints,
    pattern_of_word: Ints,
    input_of_word: Ints,
    bits: Ints,
) -> None:
    steps, outputs = sent_at.shape
    states = len(input_of_word) // 2
    columns = np.empty((soft.shape[1], _LANES), np.float32)
    branch = np.empty((len(patterns), _LANES), np.float32)
    cost = np.empty((states, _LANES), np.float32)
    next_cost = np.empty((states, _LANES), np.float32)
    oldest_bit = np.empty((steps, states, _LANES), np.uint8)
    survivor = np.empty(_LANES, np.int64)

    for first in range(0, len(soft), _LANES):
        lanes = min(_LANES, len(soft) - first)
        for lane in range(lanes):
            for column in range(soft.shape[1]):
                columns[column, lane] = soft[first + lane, column]
        cost[:] = np.inf
        cost[0] = 0.0

        for step in range(steps):
            branch[:] = 0.0
            for pattern in range(len(patterns)):
                for output in range(outputs):
                    column = sent_at[step, output]
                    if column >= 0 and patterns[pattern, output]:
                        for lane in range(lanes):
                            branch[pattern, lane] += columns[column, lane]
            for state in range(states):
                low, high = state >> 1, (state + states) >> 1
                low_pattern, high_pattern = pattern_of_word[state], pattern_of_word[state + states]
                for lane in range(lanes):
                    via_low = cost[low, lane] + branch[low_pattern, lane]
                    via_high = cost[high, lane] + branch[high_pattern, lane]
                    oldest_bit[step, state, lane] = via_high < via_low
                    next_cost[state, lane] = via_high if via_high < via_low else via_low
            cost, next_cost = next_cost, cost

        survivor[:] = 0
        for step in range(steps - 1, -1, -1):
            for lane in range(lanes):
                word = survivor[lane] + states * oldest_bit[step, survivor[lane], lane]
                if step < bits.shape[1]:
                    bits[first + lane, step] = input_of_word[word]
                survivor[lane] = word >> 1
