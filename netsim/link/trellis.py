"""Soft-output sequence estimation for one user or a VAMOS pair."""

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Complexes, Floats
from ..runtime.jit import kernel
from .front_end import burst_last

_IMPOSSIBLE = np.float32(1e30)


def equalise(observed: Complexes, response: Complexes, known: Floats, memory: int) -> Floats:
    """Log-likelihood ratios (bursts, users, symbols), positive for the symbol +1 (bit 0).

    The BCJR algorithm for the model

        observed[k] = sum over users u and taps t of response[u, t] * a[u, k - t] + noise

    with complex noise of variance 1: divide both arrays by its standard deviation first.

    observed: (bursts, symbols), real or complex.
    response: (bursts, users, taps), for 1 or 2 users.
    known: (users, symbols), +-1 where the symbol is known and 0 elsewhere. The ratios of known
        symbols come out huge. Symbols before the first are taken as -1, the guard's value.
    memory: past symbols per user that the states tell apart, 2 ** (users * memory) states.
        Taps beyond it are fed back from each state's survivor (reduced-state equalisation).
    """
    bursts, users, taps = response.shape
    if observed.shape != (bursts, known.shape[1]) or len(known) != users or users > 2:
        raise InputError(
            "equalise needs observed (bursts, symbols), response (bursts, 1 or 2 users, taps) and "
            f"known (users, symbols), not {observed.shape}, {response.shape} and {known.shape}"
        )
    if not (1 <= memory <= 10 // users and taps <= 15):
        raise InputError(f"equalise takes a memory of 1 to {10 // users} and at most 15 taps")

    # Bit `users * t + u` of a branch or a history is set if a[u, k - t] is -1.
    by_bit = np.zeros((2, users * max(taps, memory + 1), bursts), dtype=np.float32)
    flat = response.T.reshape(users * taps, bursts)
    by_bit[0, : len(flat)], by_bit[1, : len(flat)] = flat.real, flat.imag
    inputs = 1 - 2 * (np.arange(1 << users)[:, None] >> np.arange(users) & 1)
    allowed = (known.T[:, None, :] * inputs >= 0).all(axis=2)

    ratios = np.empty((known.shape[1], users, bursts), dtype=np.float32)
    real, imag = burst_last(observed.real), burst_last(observed.imag)
    _bcjr(real, imag, by_bit, np.ascontiguousarray(allowed), users * memory, ratios)
    return ratios.T


@kernel
def _either(cost: np.float32, other: np.float32) -> np.float32:
    """-log(exp(-cost) + exp(-other)), with a parabola for the correction (error below 0.04)."""
    closeness = np.float32(1.0) - np.float32(0.28) * abs(cost - other)
    closeness = closeness if closeness > 0 else np.float32(0.0)
    return (cost if cost < other else other) - np.float32(0.665) * closeness * closeness


@kernel
def _bcjr(
    real: Floats, imag: Floats, by_bit: Floats, allowed: Floats, state_bits: int, ratios: Floats
) -> None:
    symbols, users, lanes = ratios.shape
    inputs, states = 1 << users, 1 << state_bits
    branch_bits = state_bits + users
    feedback = by_bit.shape[1] > branch_bits

    expected = np.zeros((2, states * inputs, lanes), np.float32)
    for part in range(2):
        for branch in range(states * inputs):
            for bit in range(branch_bits):
                sign = np.float32(1 - 2 * (branch >> bit & 1))
                for b in range(lanes):
                    expected[part, branch, b] += sign * by_bit[part, bit, b]

    # What is observed, less each survivor's feedback; one row serves all if there is none.
    rows = states if feedback else 1
    rest_real = np.empty((symbols, rows, lanes), np.float32)
    rest_imag = np.empty((symbols, rows, lanes), np.float32)
    forward = np.empty((symbols + 1, states, lanes), np.float32)
    forward[0] = _IMPOSSIBLE
    forward[0, states - 1] = 0.0
    history = np.full((states, lanes), -1, np.int32)
    next_history = np.full((states, lanes), -1, np.int32)
    reached = np.zeros((symbols + 1, states), np.bool_)
    reached[0, states - 1] = True

    for k in range(symbols):
        for row in range(rows):
            for b in range(lanes):
                rest_real[k, row, b] = real[k, b]
                rest_imag[k, row, b] = imag[k, b]
            for bit in range(branch_bits, by_bit.shape[1]):
                mask = np.int32(1 << (bit - users))
                for b in range(lanes):
                    sign = np.float32(-1.0) if history[row, b] & mask else np.float32(1.0)
                    rest_real[k, row, b] -= sign * by_bit[0, bit, b]
                    rest_imag[k, row, b] -= sign * by_bit[1, bit, b]
        for state in range(states):
            newest = state % inputs
            for b in range(lanes):
                forward[k + 1, state, b] = _IMPOSSIBLE
            for branch in range(state, states * inputs, states):
                source = branch >> users
                if not (allowed[k, newest] and reached[k, source]):
                    continue
                reached[k + 1, state] = True
                row = source if feedback else 0
                for b in range(lanes):
                    error_real = rest_real[k, row, b] - expected[0, branch, b]
                    error_imag = rest_imag[k, row, b] - expected[1, branch, b]
                    cost = forward[k, source, b] + error_real * error_real + error_imag * error_imag
                    best, kept = forward[k + 1, state, b], next_history[state, b]
                    extended = np.int32(history[source, b] * inputs + newest)
                    forward[k + 1, state, b] = _either(cost, best)
                    next_history[state, b] = extended if cost < best else kept
        history, next_history = next_history, history

    backward = np.zeros((states, lanes), np.float32)
    earlier = np.empty((states, lanes), np.float32)
    by_input = np.empty((inputs, lanes), np.float32)
    for k in range(symbols - 1, -1, -1):
        by_input[:] = _IMPOSSIBLE
        for state in range(states):
            if reached[k + 1, state]:
                newest = state % inputs
                for b in range(lanes):
                    cost, best = forward[k + 1, state, b] + backward[state, b], by_input[newest, b]
                    by_input[newest, b] = _either(cost, best)
        for user in range(users):
            own, other = 1 << user, (inputs - 1) ^ (1 << user)
            for b in range(lanes):
                minus = _either(by_input[own, b], by_input[own | other, b])
                ratios[k, user, b] = minus - _either(by_input[0, b], by_input[other, b])

        earlier[:] = _IMPOSSIBLE
        for branch in range(states * inputs):
            source, target = branch >> users, branch % states
            if not (allowed[k, branch % inputs] and reached[k, source]):
                continue
            row = source if feedback else 0
            for b in range(lanes):
                error_real = rest_real[k, row, b] - expected[0, branch, b]
                error_imag = rest_imag[k, row, b] - expected[1, branch, b]
                cost = backward[target, b] + error_real * error_real + error_imag * error_imag
                earlier[source, b] = _either(cost, earlier[source, b])
        backward, earlier = earlier, backward
