import numpy as np
import osmocore
import pytest

from netsim.gsm.control import CODED_BITS, CONTROL_CHANNELS, MESSAGE_BITS, control_code


def on_bursts(code, c):
    """Each block on bursts of its own: the payload, and the bursts of each block."""
    frame_bursts = np.arange(len(c) * code.bursts_per_frame).reshape(len(c), -1)
    payload = np.zeros((frame_bursts.size, 114), c.dtype)
    code.interleave(c, frame_bursts, payload)
    return payload, frame_bursts


@pytest.mark.parametrize("name", CONTROL_CHANNELS)
def test_coding_and_interleaving_are_bit_exact_with_libosmocore(name, rng):
    code = control_code(name)
    for d in rng.integers(0, 2, (30, MESSAGE_BITS), np.uint8):
        theirs = np.tile(osmocore.encode_control(name, d), (1 + name.endswith("repeated"), 1))
        assert np.array_equal(on_bursts(code, code.encode(d[None]))[0], theirs)


def test_the_decoder_loses_the_same_noisy_blocks_as_libosmocore(rng):
    code, d = control_code("SACCH"), rng.integers(0, 2, (300, MESSAGE_BITS), np.uint8)
    soft = 1.0 - 2.0 * code.encode(d) + rng.normal(0, 0.8, (len(d), CODED_BITS))
    soft = np.clip(np.round(soft * 24), -127, 127).astype(np.int8)
    payload, frame_bursts = on_bursts(code, soft)
    theirs = [osmocore.decode_sacch(payload[bursts]) is None for bursts in frame_bursts]
    lost = code.frame_errors(code.deinterleave(payload, frame_bursts), d)
    assert 0.1 < lost.mean() < 0.9
    # Equal path metrics may be resolved either way.
    assert np.mean(lost == theirs) > 0.95


def test_a_repeated_block_bears_twice_the_noise(rng):
    def lost(name, variance):
        code, d = control_code(name), rng.integers(0, 2, (3000, MESSAGE_BITS), np.uint8)
        payload, frame_bursts = on_bursts(code, 1.0 - 2.0 * code.encode(d))
        payload += rng.normal(0, np.sqrt(variance), payload.shape)
        return code.frame_errors(code.deinterleave(payload, frame_bursts), d).mean()

    once = lost("SACCH", 0.64)
    assert 0.1 < once < 0.9
    assert lost("SACCH-repeated", 1.28) == pytest.approx(once, abs=0.04)


def test_the_fire_code_passes_no_random_block(rng):
    assert not control_code("SACCH").decode(rng.normal(size=(2000, CODED_BITS)))[1].any()
