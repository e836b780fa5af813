"""The cheapest perfect matching of a complete graph: Edmonds' primal-dual method on whole numbers.

One alternating tree grows at a time. A node is a vertex (below n) or a blossom, an odd ring of
nodes. Only outermost nodes are matched; a ring's own pairs are settled when it is opened. The
kernels are plain loops over one table, since anything richer takes numba seconds to compile.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numba
import numpy as np

from netsim.contracts import Floats, Ints

# The table's rows that hold a number per vertex:
_TOP = 0  # the outermost node around it
_PRICE = 1  # the sum of the duals of all nodes around it, itself included
_OFFER = 2  # the least cost of an edge to it from an outer vertex, less that one's price
_SOURCE = 3  # that outer vertex; -1 for none
_SCANNED = 4  # whether it has made its offers in this tree
_RANKED = 5  # not by vertex but by rank: the vertices from the cheapest to the dearest
# And per node:
_SIDE = 6  # 1 for an outer node of the tree, -1 for an inner one, else 0
_MATE = 7  # the vertex at the far end of its matched edge; -1 for none
_NEAR = 8  # its own end of the edge towards the root or, within a blossom, along the ring
_FAR = 9  # the other end
_AROUND = 10  # the blossom whose ring it is in; -1 for none
_DUAL = 11  # of a blossom; -1 for a number that is not in use
_ROWS = 12

_STEPS = 2.0**44  # into which the cost of a known matching is divided
_NEVER = 1 << 60

_Function = TypeVar("_Function")

# They allocate nothing and Python never calls them, which spares the compiler much.
_helper: Callable[[_Function], _Function] = numba.njit(
    no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
)


def cheapest_pairs(costs: Floats) -> Ints:
    """Pairs (n / 2, 2), in rising order, for symmetric `costs` (n, n) that are not negative.

    Of matchings that cost the same, it gives one that keeps most of the pairs (2i, 2i + 1).
    """
    n = len(costs)
    pairs = np.arange(n)
    if n > 2:
        costs = np.ascontiguousarray(costs, np.float64)
        _match(costs, pairs, np.empty((n, n), np.int64), np.empty((_ROWS, 2 * n), np.int64))
    return pairs.reshape(-1, 2)


@_helper
def _begin(costs: Floats, scale: float, cost: Ints, table: Ints, n: int) -> None:
    """Round the costs, and set the first prices. Any that no edge undercuts would do, but a
    pair's power follows its weaker call, and these are then close to the last."""
    price, ranked, row_sum = table[_PRICE], table[_RANKED], table[_OFFER]
    for one in range(n):
        least, total = _NEVER, 0
        for other in range(n):
            steps = costs[one, other] * scale
            whole = int(steps if steps < 2 * _STEPS else 2 * _STEPS)
            # Rounding moves a matching by less than n steps, and so cannot break a tie.
            cost[one, other] = even = 2 * (whole + (0 if other == one ^ 1 else n))
            if other != one:
                least, total = even if even < least else least, total + even
        table[_TOP, one], price[one], row_sum[one], rank = one, least >> 1, total, one
        table[_MATE, one] = table[_AROUND, one] = table[_DUAL, one] = table[_DUAL, n + one] = -1
        while rank > 0 and row_sum[ranked[rank - 1]] > total:
            ranked[rank] = ranked[rank - 1]
            rank -= 1
        ranked[rank] = one
    for rank in range(n):
        one, least = ranked[rank], _NEVER
        for other in range(n):
            if other != one and cost[one, other] - price[other] < least:
                least = cost[one, other] - price[other]
        price[one] = least


@_helper
def _open(table: Ints, n: int, blossom: int) -> None:
    """Replace a matched blossom by its ring, paired from the node that takes over its edge."""
    top, mate, far, around = table[_TOP], table[_MATE], table[_FAR], table[_AROUND]
    for vertex in range(n):
        if top[vertex] == blossom:
            node = vertex
            while around[node] != blossom and around[node] >= 0:
                node = around[node]
            top[vertex], around[node], table[_SIDE, node] = node, -1, 0
    base = top[mate[top[mate[blossom]]]]
    mate[base], table[_DUAL, blossom] = mate[blossom], -1
    node = top[far[base]]
    while node != base:
        following = top[far[node]]
        mate[node], mate[following] = far[node], table[_NEAR, node]
        node = top[far[following]]


@_helper
def _shrink(table: Ints, n: int, one: int, other: int) -> None:
    """Make a blossom of the ring that the edge between two outer vertices closes."""
    top, near, far, around = table[_TOP], table[_NEAR], table[_FAR], table[_AROUND]
    blossom = n
    while table[_DUAL, blossom] >= 0:
        blossom += 1
    # Mark one path to the root. The other meets it at the base, and is turned round on the way.
    node = top[one]
    around[node] = blossom
    while table[_MATE, node] >= 0:
        node = top[far[node]]
        around[node] = blossom
    while True:
        node = top[other]
        own, onward = near[node], far[node]
        near[node], far[node] = other, one
        if around[node] == blossom:
            break
        around[node], one, other = blossom, own, onward
    near[blossom], far[blossom], around[blossom] = own, onward, -1
    table[_MATE, blossom], table[_SIDE, blossom], table[_DUAL, blossom] = table[_MATE, node], 1, 0
    while table[_MATE, node] >= 0:
        node = top[onward]
        around[node], onward = -1, far[node]
    for vertex in range(n):
        if around[top[vertex]] == blossom:
            top[vertex] = blossom


@_helper
def _tighten(cost: Ints, table: Ints, n: int) -> int:
    """Move the duals until an edge from an outer vertex is tight, and give the vertex that it
    leads to; or until an inner blossom's dual is spent, and give -1."""
    top, price, offer, source = table[_TOP], table[_PRICE], table[_OFFER], table[_SOURCE]
    side, dual = table[_SIDE], table[_DUAL]
    for one in range(n):
        if side[top[one]] > 0 and not table[_SCANNED, one]:
            table[_SCANNED, one], home, paid = 1, top[one], price[one]
            for other in range(n):
                if cost[one, other] - paid < offer[other] and top[other] != home:
                    offer[other], source[other] = cost[one, other] - paid, one
    step, reached = _NEVER, -1
    for one in range(n):
        home = top[one]
        if side[home] < 0:
            if home >= n and dual[home] < step:
                step, reached = dual[home], -1
            continue
        # All prices in a tree have the same parity, and costs are even: the halves are exact.
        slack = (offer[one] - price[one]) >> side[home]
        if slack < step and top[source[one]] == home:
            # That edge has since been shrunk into a blossom.
            offer[one] = _NEVER
            for other in range(n):
                asked = cost[one, other] - price[other]
                if asked < offer[one] and side[top[other]] > 0 and top[other] != home:
                    offer[one], source[one] = asked, other
            slack = (offer[one] - price[one]) >> 1
        if slack < step or (slack == step and table[_MATE, home] < 0 and side[home] == 0):
            step, reached = slack, one
    if step:
        for one in range(n):
            price[one] += step * side[top[one]]
            offer[one] -= step
            if dual[n + one] >= 0 and table[_AROUND, n + one] < 0:
                dual[n + one] += step * side[n + one]
    return reached


@_helper
def _grow(cost: Ints, table: Ints, n: int, root: int) -> None:
    """Grow a tree from an unmatched vertex until that is matched or the tree must begin anew."""
    top, side, mate = table[_TOP], table[_SIDE], table[_MATE]
    near, far = table[_NEAR], table[_FAR]
    for one in range(n):
        side[top[one]], table[_SCANNED, one] = 0, 0
        table[_OFFER, one], table[_SOURCE, one] = _NEVER, root
    side[top[root]] = 1
    while True:
        other = _tighten(cost, table, n)
        if other < 0:
            return
        one, node = table[_SOURCE, other], top[other]
        if side[node] > 0:
            _shrink(table, n, one, other)
        elif mate[node] < 0:
            while True:
                left = mate[top[one]]
                mate[top[one]], mate[top[other]] = other, one
                if left < 0:
                    return
                one, other = far[top[left]], near[top[left]]
        elif table[_DUAL, node] == 0:
            # So a tree begins anew only after the duals have gained, and never goes in circles.
            _open(table, n, node)
        else:
            outer = top[mate[node]]
            side[node], near[node], far[node] = -1, other, one
            side[outer], near[outer], far[outer] = 1, mate[node], mate[outer]


@numba.njit(no_cfunc_wrapper=True, _nrt=False)  # type: ignore[untyped-decorator]
def _match(costs: Floats, pairs: Ints, cost: Ints, table: Ints) -> None:
    """Improve the flat `pairs` (n,) in place; `cost` and `table` are room to work in."""
    n, known = len(pairs), np.inf
    top, mate = table[_TOP], table[_MATE]
    while True:
        total = 0.0
        for one in range(n // 2):
            total += costs[pairs[2 * one], pairs[2 * one + 1]]
        # Costs are rounded against a known matching. If that was far too dear, round them again.
        if not 0 < total < known / 64:
            return
        known = total
        _begin(costs, _STEPS / total, cost, table, n)
        for rank in range(n):
            root = table[_RANKED, n - 1 - rank]
            while mate[top[root]] < 0:
                _grow(cost, table, n, root)
        for one in range(n):
            while top[one] != one:
                _open(table, n, top[one])
        filled = 0
        for one in range(n):
            if one < mate[one]:
                pairs[filled], pairs[filled + 1] = one, mate[one]
                filled += 2


# With no writable folder beside the code or in the user's cache, it is compiled each time.
with suppress(RuntimeError, AttributeError, OSError):
    _match.enable_caching()
