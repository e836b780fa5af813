"""The formulas on arrays."""

# One case to a line reads best, however long.

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim import erlang
from netsim.erlang import arrays


@given(st.floats(0.01, 900), st.integers(1, 250), st.floats(0, 1))
def test_the_formulas_on_arrays_agree_with_those_on_numbers(offered_erl, channels, share):
    erl, count = np.array([offered_erl, 1]), np.array([channels, 3])
    blocking = erlang.erlang_b(offered_erl, channels + share)
    assert arrays.erlang_b(erl, count + share)[0] == pytest.approx(blocking, rel=1e-4, abs=1e-12)
    wide, narrow = erlang.kaufman_roberts(
        [offered_erl * (1 - share), offered_erl * share], [2, 1], 2 * channels
    )
    assert arrays.paired_blocking(erl, count, np.array([share, 0]))[0] == pytest.approx(
        wide + share * (narrow - wide), abs=1e-12
    )
    if blocking < 0.8:
        found = arrays.offered_from_carried(erl * (1 - blocking), count + share)
        assert found[0] == pytest.approx(offered_erl, rel=1e-4)
