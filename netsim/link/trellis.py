"""Soft-output sequence estimation for one user or a VAMOS pair."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Bools, Complexes, Floats
from ..runtime.jit import kernel
from ..runtime.lanes import (
    LANES,
    filled,
    in_lanes,
    kernel_input,
    load,
    load_parts,
    negated_by,
    pushed,
)
from ..runtime.simd import store, where_less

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
    by_bit = in_lanes(response, np.complex64).reshape(users * taps, -1)
    live = _live_branches(kernel_input(known, np.float32), users * memory)
    ratios = np.empty((known.shape[1], users, by_bit.shape[1]), dtype=np.float32)
    _bcjr(in_lanes(observed, np.complex64), by_bit, live, ratios)
    return ratios.T[:bursts]


@kernel
def _live_branches(known: Floats, state_bits: int) -> Bools:
    """(symbols, branches): those that the known symbols leave possible."""
    users, states = len(known), 1 << state_bits
    live = np.empty((known.shape[1], states << users), np.bool_)
    for k in range(len(live)):
        for branch in range(live.shape[1]):
            source = branch >> users
            possible = k == 0 and source == states - 1
            for way in range(source, live.shape[1] if k else 0, states):
                possible |= live[k - 1, way]
            for user in range(users):
                possible &= known[user, k] * (1 - 2 * (branch >> user & 1)) >= 0
            live[k, branch] = possible
    return live


@kernel
def _either(cost: Any, other: Any) -> Any:
    """-log(exp(-cost) + exp(-other)), with a parabola for the correction (error below 0.04)."""
    closeness = 1.0 - 0.28 * abs(cost - other)
    closeness = where_less(0.0, closeness, closeness, 0.0)
    return where_less(cost, other, cost, other) - 0.665 * closeness * closeness


@kernel
def _bcjr(observed: Complexes, by_bit: Complexes, live: Bools, ratios: Floats) -> None:
    symbols, users, bursts = ratios.shape
    inputs, branches = 1 << users, live.shape[1]
    states, branch_bits = branches >> users, 0
    while 1 << branch_bits < branches:
        branch_bits += 1
    feedback = len(by_bit) > branch_bits

    taps = np.empty((len(by_bit), 2, LANES), np.float32)
    expected = np.empty((branches, 2, LANES), np.float32)
    # What is observed, less each survivor's feedback; one row serves all if there is none.
    rest = np.empty((symbols, states if feedback else 1, 2, LANES), np.float32)
    row_mask = rest.shape[1] - 1
    forward = np.empty((symbols + 1, states, LANES), np.float32)
    # These two hold the present symbol and its neighbour, in turn.
    history = np.empty((2, states, LANES), np.int32)
    backward = np.empty((2, states, LANES), np.float32)
    by_input = np.empty((inputs, LANES), np.float32)
    impossible = filled(_IMPOSSIBLE)

    for tile in range(0, bursts, LANES):
        first = min(tile, bursts - LANES)
        for bit in range(len(by_bit)):
            real, imag = load_parts(by_bit, (bit, first))
            store(taps, (bit, 0, 0), real)
            store(taps, (bit, 1, 0), imag)
        for branch in range(branches):
            for part in range(2):
                total = filled(0)
                for bit in range(min(branch_bits, len(by_bit))):
                    total += (1 - 2 * (branch >> bit & 1)) * load(taps, (bit, part, 0))
                store(expected, (branch, part, 0), total)
        store(forward, (0, states - 1, 0), filled(0))
        for state in range(states):
            store(history, (0, state, 0), pushed(impossible, 0, -1))
            store(backward, (symbols & 1, state, 0), filled(0))

        for k in range(symbols):
            now = k & 1
            seen_real, seen_imag = load_parts(observed, (k, first))
            for row in range(rest.shape[1]):
                real, imag, past = seen_real, seen_imag, load(history, (now, row, 0))
                for bit in range(branch_bits, len(by_bit)):
                    real -= negated_by(load(taps, (bit, 0, 0)), past, bit - users)
                    imag -= negated_by(load(taps, (bit, 1, 0)), past, bit - users)
                store(rest, (k, row, 0, 0), real)
                store(rest, (k, row, 1, 0), imag)
            for state in range(states):
                best, survivor, is_reached = impossible, impossible, False
                for way in range(inputs):
                    branch = state + way * states
                    if live[k, branch]:
                        source = branch >> users
                        row = source & row_mask
                        real = load(rest, (k, row, 0, 0)) - load(expected, (branch, 0, 0))
                        imag = load(rest, (k, row, 1, 0)) - load(expected, (branch, 1, 0))
                        cost = load(forward, (k, source, 0)) + real * real + imag * imag
                        if feedback:
                            past = load(history, (now, source, 0))
                            survivor = where_less(cost, best, past, survivor)
                        best = _either(cost, best) if is_reached else cost
                        is_reached = True
                store(forward, (k + 1, state, 0), best)
                if feedback:
                    store(history, (1 - now, state, 0), pushed(survivor, users, state & inputs - 1))

        for k in range(symbols - 1, -1, -1):
            now = k & 1
            for newest in range(inputs):
                best = load(forward, (k + 1, newest, 0)) + load(backward, (1 - now, newest, 0))
                for older in range(1, states >> users):
                    state = older * inputs + newest
                    cost = load(forward, (k + 1, state, 0)) + load(backward, (1 - now, state, 0))
                    best = _either(cost, best)
                store(by_input, (newest, 0), where_less(best, impossible, best, impossible))
            for user in range(users):
                minus, plus = load(by_input, (1 << user, 0)), load(by_input, (0, 0))
                if users == 2:
                    minus = _either(minus, load(by_input, (3, 0)))
                    plus = _either(plus, load(by_input, (2 - user, 0)))
                store(ratios, (k, user, first), minus - plus)
            for source in range(states):
                best, is_reached, row = impossible, False, source & row_mask
                seen_real, seen_imag = load(rest, (k, row, 0, 0)), load(rest, (k, row, 1, 0))
                for newest in range(inputs):
                    branch = source * inputs + newest
                    if live[k, branch]:
                        real = seen_real - load(expected, (branch, 0, 0))
                        imag = seen_imag - load(expected, (branch, 1, 0))
                        later = load(backward, (1 - now, branch & states - 1, 0))
                        cost = later + real * real + imag * imag
                        best = _either(cost, best) if is_reached else cost
                        is_reached = True
                store(backward, (now, source, 0), best)
