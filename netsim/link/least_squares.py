"""The least-squares prefilter of MIC and V-MIC (paper, IV-B and IV-D).

Both are one regression: each user's symbol on a window of received samples (real and imaginary
parts apart) and on past symbols. MIC has one user, V-MIC two. Regressing the second user on the
first one's present symbol as well makes the two errors uncorrelated, so the branch metric is a
plain sum of squares.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..errors import InputError
from ..gsm.burst import BURST_BITS
from ..numerics.arrays import Complexes, Floats, Ints
from ..runtime.jit import kernel
from .front_end import burst_last
from .waveform import LEAD, WINDOW_SAMPLES


@dataclass(frozen=True)
class Prefiltered:
    """The arguments of `equalise`. Two users' outputs are the real and the imaginary part."""

    observed: Complexes
    response: Complexes
    error_variance: Floats
    """(bursts, users): the mean squared error of each regression, 1 if it explains nothing."""


def prefilter(
    samples: Complexes,
    symbols: Floats,
    span: slice,
    *,
    taps: int = 5,
    advance: int = -2,
    feedback_taps: int = 2,
    ridge: float = 1e-3,
) -> Prefiltered:
    """Adapt the filters on the bit positions `span`, and apply them to the whole burst.

    samples: (bursts, 328), from `channel_filter`.
    symbols: (bursts, 1 or 2 users, 148): +-1, or the expected value of such symbols.
    taps: the window's length in half symbols. It starts `advance` of them after a bit's peak.
    ridge: diagonal loading, in units of one sample's power. Little cancels a lone interferer
        best; more keeps 26 training symbols from fitting the noise.
    """
    bursts, users, _ = symbols.shape
    is_shaped = samples.shape == (bursts, WINDOW_SAMPLES) and symbols.shape[1:] in (
        (1, BURST_BITS),
        (2, BURST_BITS),
    )
    if not (is_shaped and 0 <= span.start < span.stop - feedback_taps and span.stop <= BURST_BITS):
        raise InputError(
            "prefilter needs samples (bursts, 328), symbols (bursts, 1 or 2 users, 148) and a span "
            f"within the burst, not {samples.shape}, {symbols.shape} and {span}"
        )
    rows = np.empty((2 * WINDOW_SAMPLES + users * BURST_BITS, bursts), dtype=np.float32)
    _split_parts(burst_last(samples, np.complex64).view(np.uint64), rows.view(np.uint32))
    rows[2 * WINDOW_SAMPLES :].reshape(BURST_BITS, users, bursts)[:] = symbols.T
    first_row, stride = _variables(taps, advance, feedback_taps, users)
    inputs, size = 2 * taps, len(first_row)

    start, stop = span.start + feedback_taps, span.stop
    count = stop - start
    gram = np.zeros((size, size, bursts), dtype=np.float32)
    _accumulate_gram(rows, first_row, stride, start, stop, gram)
    diagonal = np.arange(size)
    power = gram[diagonal[:inputs], diagonal[:inputs]].mean(axis=0) / count
    gram[diagonal[inputs:], diagonal[inputs:]] = count

    loading = np.zeros((size, bursts), dtype=np.float32)
    loading[:inputs] = power
    loading[inputs : size - users] = 1.0
    factor = np.empty_like(gram)
    _cholesky(gram, np.float32(ridge) * loading, factor)

    weights = np.zeros((2, size, bursts), dtype=np.float32)
    _last_rows_of_inverse(factor, users, weights)
    weights *= np.float32(np.sqrt(count / 2))
    outputs = np.zeros((2, BURST_BITS, bursts), dtype=np.float32)
    _apply(rows, int(first_row[0]), weights, inputs, users, outputs)
    feedback = (weights[0, inputs:] + 1j * weights[1, inputs:]).reshape(-1, users, bursts)
    variance = factor[diagonal[-users:], diagonal[-users:]] ** 2 / count
    return Prefiltered(-(outputs[0] + 1j * outputs[1]).T, feedback[::-1].T, variance.T)


@cache
def _variables(taps: int, advance: int, feedback_taps: int, users: int) -> tuple[Ints, Ints]:
    """Variable i at bit k is row first_row[i] + k * stride[i]; the present symbols come last."""
    if not (-2 * LEAD <= advance <= 2 * LEAD + 8 - taps and taps >= 1 and 0 <= feedback_taps <= 8):
        raise InputError("prefilter needs a window within the samples, and 0 to 8 feedback taps")
    lags = np.arange(feedback_taps, -1, -1)
    symbol_rows = 2 * WINDOW_SAMPLES + (np.arange(users) - users * lags[:, None]).ravel()
    first_row = np.r_[2 * (2 * LEAD + advance) + np.arange(2 * taps), symbol_rows]
    return first_row, np.r_[np.full(2 * taps, 4), np.full(len(symbol_rows), users)]


@kernel
def _split_parts(pairs: Ints, rows: Ints) -> None:
    """Real and imaginary parts on rows of their own. As bits, so that it compiles to SIMD."""
    for sample in range(len(pairs)):
        for b in range(pairs.shape[1]):
            rows[2 * sample, b] = pairs[sample, b]
        for b in range(pairs.shape[1]):
            rows[2 * sample + 1, b] = pairs[sample, b] >> np.uint64(32)


@kernel
def _accumulate_gram(
    rows: Floats, first_row: Ints, stride: Ints, start: int, stop: int, gram: Floats
) -> None:
    # Most variables are an earlier one a bit later. The sum for two of those is the earlier
    # two's, less its first term and plus a last one.
    shifted = np.zeros(len(gram), np.bool_)
    for i in range(len(gram)):
        shifted[i] = i >= stride[i] and stride[i - stride[i]] == stride[i]
    for k in range(start, stop, 4):
        for i in range(len(gram)):
            di = np.uint64(stride[i])
            for j in range(i + 1):
                if shifted[i] and shifted[j]:
                    continue
                dj = np.uint64(stride[j])
                i0 = np.uint64(first_row[i] + k * stride[i])
                j0 = np.uint64(first_row[j] + k * stride[j])
                if k + 4 <= stop:
                    i1, i2, i3 = i0 + di, i0 + di + di, i0 + di + di + di
                    j1, j2, j3 = j0 + dj, j0 + dj + dj, j0 + dj + dj + dj
                    for b in range(rows.shape[1]):
                        early = rows[i0, b] * rows[j0, b] + rows[i1, b] * rows[j1, b]
                        gram[i, j, b] += (
                            early + rows[i2, b] * rows[j2, b] + rows[i3, b] * rows[j3, b]
                        )
                    continue
                for _ in range(stop - k):
                    for b in range(rows.shape[1]):
                        gram[i, j, b] += rows[i0, b] * rows[j0, b]
                    i0, j0 = i0 + di, j0 + dj
    for i in range(len(gram)):
        for j in range(i + 1):
            if shifted[i] and shifted[j]:
                earlier, later = gram[i - stride[i], j - stride[j]], gram[i, j]
                gone_i = rows[first_row[i] + (start - 1) * stride[i]]
                new_i = rows[first_row[i] + (stop - 1) * stride[i]]
                gone_j = rows[first_row[j] + (start - 1) * stride[j]]
                new_j = rows[first_row[j] + (stop - 1) * stride[j]]
                for b in range(rows.shape[1]):
                    later[b] = earlier[b] - gone_i[b] * gone_j[b] + new_i[b] * new_j[b]


@kernel
def _cholesky(gram: Floats, loading: Floats, factor: Floats) -> None:
    """The lower triangular factor of gram + diag(loading)."""
    lanes = gram.shape[2]
    rest = np.empty(lanes, np.float32)
    for i in range(len(gram)):
        for j in range(i + 1):
            for b in range(lanes):
                rest[b] = gram[i, j, b]
            for k in range(j):
                for b in range(lanes):
                    rest[b] -= factor[i, k, b] * factor[j, k, b]
            if j < i:
                for b in range(lanes):
                    factor[i, j, b] = rest[b] / factor[j, j, b]
            else:
                for b in range(lanes):
                    # Rounding can take a nearly perfect fit below zero.
                    floor = np.float32(1e-6) * gram[i, i, b] + np.float32(1e-20)
                    factor[i, i, b] = np.sqrt(max(rest[b] + loading[i, b], floor))


@kernel
def _last_rows_of_inverse(factor: Floats, count: int, inverse: Floats) -> None:
    size, lanes = len(factor), factor.shape[2]
    for row in range(count):
        last = size - count + row
        inverse[row, last] = 1.0
        for j in range(last, -1, -1):
            for k in range(j + 1, last + 1):
                for b in range(lanes):
                    inverse[row, j, b] -= inverse[row, k, b] * factor[k, j, b]
            for b in range(lanes):
                inverse[row, j, b] /= factor[j, j, b]


@kernel
def _apply(
    rows: Floats, first_row: int, weights: Floats, inputs: int, users: int, outputs: Floats
) -> None:
    for user in range(users):
        for k in range(outputs.shape[1]):
            for i in range(inputs):
                row = first_row + 4 * k + i
                for b in range(rows.shape[1]):
                    outputs[user, k, b] += weights[user, i, b] * rows[row, b]
