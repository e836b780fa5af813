"""The kernels' own logarithm, exponential and angle."""

import numba
import numpy as np
import pytest

from netsim.runtime.elementary import atan2, exp2, log2


def test_they_equal_numpys(rng):
    @numba.njit
    def fill(x, y, out):
        for i in range(len(x)):
            out[0, i], out[1, i], out[2, i] = log2(abs(x[i])), exp2(y[i]), atan2(y[i], x[i])

    x = (rng.normal(size=5000) * 10 ** rng.uniform(-8, 8, 5000)).astype(np.float32)
    y, out = rng.uniform(-120, 120, 5000).astype(np.float32), np.empty((3, 5000))
    fill(x, y, out)
    assert out[0] == pytest.approx(np.log2(abs(x)), abs=4e-6)
    assert out[1] == pytest.approx(np.exp2(y.astype(float)), rel=1e-6, abs=0)
    assert out[2] == pytest.approx(np.arctan2(y, x), abs=3e-6)
