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
from ..runtime.lanes import LANES, filled, in_lanes, load, load_parts, store_parts
from ..runtime.simd import root, store, where_less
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
    bursts = len(symbols)
    is_shaped = samples.shape == (bursts, WINDOW_SAMPLES) and symbols.shape[1:] in (
        (1, BURST_BITS),
        (2, BURST_BITS),
    )
    if not (is_shaped and 0 <= span.start < span.stop - feedback_taps and span.stop <= BURST_BITS):
        raise InputError(
            "prefilter needs samples (bursts, 328), symbols (bursts, 1 or 2 users, 148) and a span "
            f"within the burst, not {samples.shape}, {symbols.shape} and {span}"
        )
    return _regressed(samples, symbols, span, taps, advance, feedback_taps, ridge, BURST_BITS)


def burst_errors(samples: Complexes, symbols: Floats, taps: int) -> Floats:
    """The `error_variance` of `prefilter` on whole bursts, and nothing else."""
    return _regressed(samples, symbols, slice(0, BURST_BITS), taps, -2, 2, 1e-3, 0).error_variance


def training_errors(samples: Complexes, training: Floats, taps: int, feedback_taps: int) -> Floats:
    """The `error_variance` of `prefilter` on the users' `training` (users, 26), and nothing else.

    `samples` (bursts, 52 + taps) start one symbol before the first training bit's peak.
    """
    symbols = np.broadcast_to(training, (len(samples), *training.shape))
    span = slice(0, training.shape[1])
    return _regressed(
        samples, symbols, span, taps, -2 * LEAD, feedback_taps, 1e-3, 0
    ).error_variance


def _regressed(
    samples: Complexes,
    symbols: Floats,
    span: slice,
    taps: int,
    advance: int,
    feedback_taps: int,
    ridge: float,
    outputs: int,
) -> Prefiltered:
    bursts, users, _ = symbols.shape
    first_row, stride, blocks = _variables(taps, advance, feedback_taps, users)
    lanes = max(bursts, LANES)
    observed = np.empty((outputs, lanes), dtype=np.complex64)
    response = np.empty((feedback_taps + 1, users, lanes), dtype=np.complex64)
    variance = np.empty((users, lanes), dtype=np.float32)
    _regress(
        in_lanes(samples, np.complex64),
        in_lanes(symbols),
        first_row,
        stride,
        blocks,
        int(span.start + feedback_taps),
        int(span.stop),
        np.float32(ridge),
        observed,
        response,
        variance,
    )
    return Prefiltered(observed.T[:bursts], response.T[:bursts], variance.T[:bursts])


@cache
def _variables(taps: int, advance: int, feedback_taps: int, users: int) -> tuple[Ints, Ints, Ints]:
    """Variable i at bit k is row first_row[i] + k * stride[i]; the present symbols come last.

    Most variables are an earlier one a bit later, so few sums of products must be formed in full.
    Each block (i, j, count) asks for those of variable i with up to four from j on.
    """
    if not (-2 * LEAD <= advance <= 2 * LEAD + 8 - taps and taps >= 1 and 0 <= feedback_taps <= 8):
        raise InputError("prefilter needs a window within the samples, and 0 to 8 feedback taps")
    lags, inputs = np.arange(feedback_taps, -1, -1), 2 * taps
    symbol_rows = 2 * WINDOW_SAMPLES + (np.arange(users) - users * lags[:, None]).ravel()
    first_row = np.r_[2 * (2 * LEAD + advance) + np.arange(inputs), symbol_rows]
    blocks = [(i, 0, min(4, inputs)) for i in range(len(first_row))]
    for start, stop in ((4, inputs), (inputs, len(first_row))):
        blocks += [
            (inputs + user, j, min(4, stop - j))
            for user in range(users)
            for j in range(start, stop, 4)
        ]
    return first_row, np.r_[np.full(inputs, 4), np.full(len(symbol_rows), users)], np.array(blocks)


@kernel
def _regress(
    samples: Complexes,
    symbols: Floats,
    first_row: Ints,
    stride: Ints,
    blocks: Ints,
    start: int,
    stop: int,
    ridge: np.float32,
    observed: Complexes,
    response: Complexes,
    variance: Floats,
) -> None:
    size, count = len(first_row), stop - start
    delays, users, bursts = response.shape
    inputs = size - delays * users
    # A block may read three rows beyond the last.
    rows = np.zeros((2 * WINDOW_SAMPLES + users * BURST_BITS + 3, LANES), np.float32)
    gram = np.empty((size, size, LANES), np.float32)
    weights = np.zeros((2, size, LANES), np.float32)
    for tile in range(0, bursts, LANES):
        first = min(tile, bursts - LANES)
        for sample in range(len(samples)):
            real, imag = load_parts(samples, (sample, first))
            store(rows, (2 * sample, 0), real)
            store(rows, (2 * sample + 1, 0), imag)
        for k in range(start - delays + 1, stop):
            for user in range(users):
                row = 2 * WINDOW_SAMPLES + users * k + user
                store(rows, (row, 0), load(symbols, (k, user, first)))
        _sum_products(rows, first_row, stride, blocks, start, stop, gram)
        _cholesky(gram, inputs, users, count, ridge)

        # The weights are the last rows of the factor's inverse.
        for user in range(users):
            last = size - users + user
            for j in range(last, -1, -1):
                total = filled(np.sqrt(count / 2) if j == last else 0.0)
                for i in range(j + 1, last + 1):
                    total -= load(weights, (user, i, 0)) * load(gram, (i, j, 0))
                store(weights, (user, j, 0), total / load(gram, (j, j, 0)))
            error = load(gram, (last, last, 0))
            store(variance, (user, first), error * error / count)
        for delay in range(delays):
            for user in range(users):
                i = size - users * (delay + 1) + user
                real, imag = load(weights, (0, i, 0)), load(weights, (1, i, 0))
                store_parts(response, (delay, user, first), real, imag)
        for k in range(0, len(observed), 2):
            row = first_row[0] + 4 * k
            real = imag = next_real = next_imag = filled(0)
            for i in range(inputs):
                present, following = load(rows, (row + i, 0)), load(rows, (row + i + 4, 0))
                weight = load(weights, (0, i, 0))
                real, next_real = real - weight * present, next_real - weight * following
                if users == 2:
                    weight = load(weights, (1, i, 0))
                    imag, next_imag = imag - weight * present, next_imag - weight * following
            store_parts(observed, (k, first), real, imag)
            store_parts(observed, (k + 1, first), next_real, next_imag)


@kernel
def _sum_products(
    rows: Floats, first_row: Ints, stride: Ints, blocks: Ints, start: int, stop: int, gram: Floats
) -> None:
    """The lower triangle of the variables' Gram matrix over the bits from `start` to `stop`."""
    sums = np.empty((4, LANES), np.float32)
    for block in range(len(blocks)):
        i, j = blocks[block, 0], blocks[block, 1]
        own, other = first_row[i] + start * stride[i], first_row[j] + start * stride[j]
        own_step, other_step = stride[i], stride[j]
        a = b = c = d = filled(0)
        for _ in range(stop - start):
            value = load(rows, (own, 0))
            a += value * load(rows, (other, 0))
            b += value * load(rows, (other, LANES))
            c += value * load(rows, (other, 2 * LANES))
            d += value * load(rows, (other, 3 * LANES))
            own, other = own + own_step, other + other_step
        store(sums, (0, 0), a)
        store(sums, (1, 0), b)
        store(sums, (2, 0), c)
        store(sums, (3, 0), d)
        for n in range(blocks[block, 2]):
            store(gram, (max(i, j + n), min(i, j + n), 0), load(sums, (n, 0)))
    # The sum for two later variables is the earlier two's, less its first term and plus a last one.
    for i in range(len(gram)):
        for j in range(i + 1):
            di, dj = stride[i], stride[j]
            if i >= di and j >= dj and stride[i - di] == di and stride[j - dj] == dj:
                gone = load(rows, (first_row[i] + (start - 1) * di, 0))
                gone *= load(rows, (first_row[j] + (start - 1) * dj, 0))
                new = load(rows, (first_row[i] + (stop - 1) * di, 0))
                new *= load(rows, (first_row[j] + (stop - 1) * dj, 0))
                store(gram, (i, j, 0), load(gram, (i - di, j - dj, 0)) - gone + new)


@kernel
def _cholesky(gram: Floats, inputs: int, users: int, count: int, ridge: np.float32) -> None:
    """Put the lower triangular factor of the loaded matrix in its place. Symbols have power 1."""
    power = filled(0)
    for i in range(inputs):
        power += load(gram, (i, i, 0)) / (inputs * count)
    for j in range(len(gram)):
        whole = load(gram, (j, j, 0)) if j < inputs else filled(count)
        rest = whole
        for k in range(j):
            rest -= load(gram, (j, k, 0)) * load(gram, (j, k, 0))
        rest += ridge * (power if j < inputs else filled(1 if j < len(gram) - users else 0))
        # Rounding can take a nearly perfect fit below zero.
        floor = 1e-6 * whole + 1e-20
        pivot = root(where_less(rest, floor, floor, rest))
        store(gram, (j, j, 0), pivot)
        for i in range(j + 1, len(gram)):
            rest = load(gram, (i, j, 0))
            for k in range(j):
                rest -= load(gram, (i, k, 0)) * load(gram, (j, k, 0))
            store(gram, (i, j, 0), rest / pivot)
