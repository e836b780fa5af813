"""The formulas, against published tables and exact chains."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from netsim import erlang
from netsim.errors import InputError

# The ITU's table of offered traffic at 0.1, 1, 2, 5 and 10 %; the last two rows are computed.
ITU = """
1 0.001 0.0101 0.02041 0.05263 0.11111
2 0.04576 0.15259 0.22347 0.38132 0.59543
6 1.1459 1.909 2.2759 2.9603 3.7584
7 1.5786 2.5009 2.9354 3.7378 4.6662
14 5.4464 7.3517 8.2003 9.7295 11.473
22 10.812 13.651 14.896 17.132 19.692
29 15.93 19.487 21.039 23.833 27.053
30 16.684 20.337 21.932 24.802 28.113
50 32.512 37.901 40.255 44.533 49.562
100 75.242 84.064 87.972 95.24 104.11
200 165.62 179.74 186.16 198.51 214.32
300 258.65 277.13 285.71 302.62 324.98
500 448.16 474.04 486.44 511.75 546.73
1000 930.33 971.20 991.85 1036.39 1101.81
"""


def as_printed(text):
    return pytest.approx(float(text), abs=0.51 * 10 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize("row", ITU.strip().splitlines())
def test_traffic_matches_the_itu_table(row):
    channels, *printed = row.split()
    ours = [erlang.traffic_for(int(channels), b) for b in ("0.1%", "1%", "2%", 0.05, "0.1")]
    assert ours == list(map(as_printed, printed))


def test_published_points():
    assert erlang.erlang_b(10.4, 3) == as_printed("0.7411421")
    assert erlang.erlang_b(30, 32.4) == as_printed("0.0897575")
    assert erlang.traffic_for(17, 0.01) == as_printed("9.6516")
    assert erlang.traffic_for(17.5, 0.05) == as_printed("12.9225")
    assert erlang.channels_for(10, 0.01, fractional=True) == as_printed("17.44497")
    assert erlang.channels_for(10, 0.05, fractional=True) == as_printed("14.30043")
    assert erlang.traffic_for(200, 0.03, retry_share=0.7) == as_printed("186.877")
    assert erlang.erlang_b(1500, 1000, retry_share="20%") == as_printed("0.386")


@given(st.integers(1, 60), st.integers(0, 60))
def test_erlang_b_equals_exact_arithmetic(traffic, channels):
    terms = [Fraction(traffic**k, math.factorial(k)) for k in range(channels + 1)]
    assert erlang.erlang_b(traffic, channels) == pytest.approx(
        float(terms[-1] / sum(terms)), rel=1e-12
    )


@given(st.floats(0.01, 100_000), st.floats(1e-6, 0.9))
def test_the_inverses_invert(channels, blocking):
    offered = erlang.traffic_for(channels + 0.5, blocking)
    assert erlang.erlang_b(offered, channels + 0.5) == pytest.approx(blocking, rel=1e-6)
    assert erlang.channels_for(offered, blocking, fractional=True) == pytest.approx(
        channels + 0.5, rel=1e-6
    )
    carried = offered * (1 - blocking)
    assert erlang.offered_from_carried(carried, channels + 0.5) == pytest.approx(offered, rel=1e-5)


def test_100000_channels_agree_with_the_poisson_distribution():
    expected = stats.poisson.pmf(100_000, 99_500) / stats.poisson.cdf(100_000, 99_500)
    assert erlang.erlang_b(99_500, 100_000) == pytest.approx(expected, rel=1e-8)
    assert erlang.erlang_b(1, 100_000) == 0
    assert erlang.kaufman_roberts([99_500], [1], 100_000) == [pytest.approx(expected, rel=1e-8)]


def test_zeros():
    assert (erlang.erlang_b(0, 5), erlang.erlang_b(5, 0), erlang.traffic_for(0, 0.02)) == (0, 1, 0)
    assert (erlang.channels_for(0, 0.02), erlang.offered_from_carried(0, 0)) == (0, 0)


def test_erlang_c_equals_its_birth_and_death_chain():
    weights = np.cumprod([1, *(7 / min(n, 10) for n in range(1, 400))])
    assert erlang.erlang_c(7, 10) == pytest.approx(weights[10:].sum() / weights.sum())


def test_engset_equals_its_chain():
    per_idle, sources, channels = 0.3, 12, 4
    weights = np.array([math.comb(sources, n) * per_idle**n for n in range(channels + 1)])
    attempts = weights / weights.sum() * (sources - np.arange(channels + 1)) * per_idle
    assert erlang.engset(attempts.sum(), channels, sources) == pytest.approx(
        attempts[-1] / attempts.sum()
    )


def test_kaufman_roberts_equals_the_sum_over_states():
    weight = {
        (f, h): 3**f / math.factorial(f) * 5**h / math.factorial(h)
        for f in range(7)
        for h in range(13 - 2 * f)
    }
    expected = [
        sum(w for (f, h), w in weight.items() if 2 * f + h > 12 - width) / sum(weight.values())
        for width in (2, 1)
    ]
    assert erlang.kaufman_roberts([3, 5], [2, 1], 12) == pytest.approx(expected)


def test_snapshot_blocking_is_the_mean_excess():
    users = np.arange(200)
    assert erlang.snapshot_blocking(16.03, 16) == pytest.approx(
        (users - 16).clip(0) @ stats.poisson.pmf(users, 16.03) / 16.03
    )


@pytest.mark.parametrize("traffic", [-1, math.nan, math.inf])
def test_bad_traffic_is_refused(traffic):
    with pytest.raises(InputError, match="traffic must be"):
        erlang.erlang_b(traffic, 3)
