"""SIMD values of either width, against numpy."""

import numba
import numpy as np
import pytest

from netsim.gsm import convolutional
from netsim.link import trellis, waveform
from netsim.runtime import jit, lanes, simd


@pytest.mark.parametrize(("load", "width"), [(simd.load, 8), (lanes.load, 16)])
def test_arithmetic_by_either_kind_of_index(load, width, rng):
    @numba.njit
    def compute(values, out):
        a, b = load(values, 3), load(values, (1, 2))
        simd.store(out, (0, 0), simd.root(abs(a * b - 1)) / 2 + simd.larger(a, b))
        simd.store(out, width, simd.where_less(a, 0.0, simd.smaller(a, b), 5 - b))

    values, out = rng.standard_normal((2, 20), np.float32), np.zeros((2, width), np.float32)
    compute(values, out)
    a, b = values[0, 3 : 3 + width], values[1, 2 : 2 + width]
    assert out[0] == pytest.approx(np.sqrt(abs(a * b - 1)) / 2 + np.maximum(a, b), abs=1e-5)
    assert out[1] == pytest.approx(np.where(a < 0, np.minimum(a, b), 5 - b))


def test_two_widths_do_not_mix():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda: simd.lane(simd.splat(1) + lanes.filled(1), 0))()


@pytest.mark.parametrize("user", [convolutional, trellis, waveform])
@pytest.mark.parametrize("changed", [simd, lanes])
def test_cached_kernels_follow_the_text_of_both_modules(user, changed, tmp_path, monkeypatch):
    before = jit._sources_stamp(user.__name__)
    (edited := tmp_path / "edited.py").write_text("other text")
    monkeypatch.setattr(changed, "__file__", str(edited))
    monkeypatch.setattr(jit, "_examine", jit._examine.__wrapped__)
    assert jit._sources_stamp(user.__name__) != before
