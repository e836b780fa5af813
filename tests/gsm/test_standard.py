import itertools
import json
from pathlib import Path

import numpy as np
import osmocore
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.errors import InputError
from netsim.gsm import codec, hop
from netsim.gsm.amr import codec_names
from netsim.gsm.burst import training_sequences
from netsim.gsm.convolutional import RecursiveCode
from netsim.gsm.hopping import traffic_frame_number


def vectors(name):
    return json.loads((Path(__file__).parents[1] / "data" / name).read_text())["vectors"]


def bits(text):
    return np.array([[int(bit) for bit in text]], np.uint8)


def own_bursts(mode, c, fill=0):
    payload = np.full((mode.bursts_per_frame, 114), fill, c.dtype)
    mode.interleave(c, np.arange(mode.bursts_per_frame)[None], payload)
    return payload


@pytest.mark.parametrize("vector", vectors("amr_vectors.json"), ids=lambda v: v["mode"])
def test_coding_and_interleaving_match_the_vectors(vector):
    mode = codec(vector["mode"])
    c = mode.encode(bits(vector["d"]), vector["inband_id"])
    assert np.array_equal(c, bits(vector["c"]))
    sent = ["".join("01-"[bit] for bit in burst) for burst in own_bursts(mode, c, fill=2)]
    assert sent == [burst[:57] + burst[59:] for burst in vector["bursts"]]


@pytest.mark.parametrize("name", codec_names())
def test_encoder_is_bit_exact_with_libosmocore(name, rng):
    mode = codec(name)
    for index, d in enumerate(rng.integers(0, 2, (60, mode.speech_bits), np.uint8)):
        ours = own_bursts(mode, mode.encode(d[None], index % 4))
        assert np.array_equal(ours, osmocore.encode(name, d, index % 4)[: len(ours)])


@pytest.mark.parametrize("name", codec_names())
def test_decoder_loses_the_same_noisy_frames_as_libosmocore(name, rng):
    mode = codec(name)
    d = rng.integers(0, 2, (300, mode.speech_bits), np.uint8)
    sigma = 0.55 * np.sqrt(mode.coded_bits / mode.speech_bits) + 0.08 * mode.half_rate
    soft = 1.0 - 2.0 * mode.encode(d) + rng.normal(0, sigma, (len(d), mode.coded_bits))
    soft = np.clip(np.round(soft * 24), -127, 127).astype(np.int8)
    theirs = [osmocore.decode(name, own_bursts(mode, s[None]), mode.speech_bits) for s in soft]
    _, crc_ok = mode.decode(soft)
    assert 0.03 < crc_ok.mean() < 0.99
    # Equal path metrics may be resolved either way.
    assert np.mean(crc_ok == [frame is not None for frame in theirs]) > 0.95


@given(st.sampled_from(codec_names()), st.integers(0, 130), st.integers(0, 3), st.integers(0, 999))
def test_frames_survive_the_whole_chain(name, frames, inband_id, seed):
    mode = codec(name)
    d = np.random.default_rng(seed).integers(0, 2, (frames, mode.speech_bits))
    frame_bursts = mode.bursts_per_block * np.arange(frames)[:, None] + range(mode.bursts_per_frame)
    payload = np.zeros(((frames + 1) * mode.bursts_per_block, 114), np.uint8)
    mode.interleave(mode.encode(d, inband_id), frame_bursts, payload)
    decoded, crc_ok = mode.decode(mode.deinterleave(1.0 - 2.0 * payload, frame_bursts))
    assert np.array_equal(decoded, d)
    assert crc_ok.all()


def test_viterbi_finds_what_brute_force_finds(rng):
    code = RecursiveCode([0, 3, 4], [[0, 3, 4], [0, 1, 3, 4]])
    messages = np.array(list(itertools.product([0, 1], repeat=8)), np.uint8)
    words = 1.0 - 2.0 * code.encode(messages)
    soft = rng.normal(size=(150, words.shape[1]))
    best = messages[np.argmax(soft @ words.T, axis=1)]
    assert np.array_equal(code.decode(soft, np.arange(words.shape[1]), 8), best)


def test_crc_passes_one_random_frame_in_64(rng):
    _, crc_ok = codec("AFS5.9").decode(rng.normal(size=(20_000, 456)))
    assert crc_ok.mean() == pytest.approx(1 / 64, rel=0.2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: codec("AFS5.8"), "Did you mean 'AFS5.9'"),
        (lambda: codec("AFS5.9").encode(np.zeros((1, 117))), r"\(frames, 118\)"),
        (lambda: codec("AFS5.9").encode(np.full((1, 118), 2)), "0 and 1"),
        (lambda: codec("AFS5.9").encode(np.zeros((1, 118)), 4), "inband_id"),
        (lambda: codec("AFS5.9").decode(np.full((1, 456), np.nan)), "finite"),
        (lambda: hop(0, 64, 0, 4), "hsn must be a whole number from 0 to 63"),
        (lambda: hop(0, 1, 0, 0), "n must be"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_hopping_matches_the_vectors():
    for vector in vectors("hopping_vectors.json"):
        assert hop(vector["fn"], vector["hsn"], vector["maio"], vector["n"]) == vector["mai"]


@given(st.integers(0, 2_715_647), st.integers(0, 63), st.integers(1, 64))
def test_offsets_of_one_sequence_never_collide(fn, hsn, n):
    assert sorted(hop(np.array(fn), hsn, np.arange(n), n)) == list(range(n))


def test_traffic_leaves_out_frames_12_and_25():
    assert set(range(26)) - set(traffic_frame_number(np.arange(24))) == {12, 25}


def test_set_1_training_sequences_have_no_side_lobes():
    for sequence in 1 - 2 * training_sequences(1).astype(int):
        assert list(np.correlate(sequence, sequence[5:21])) == [0] * 5 + [16] + [0] * 5


def test_the_vectors_catch_a_fault_in_the_interleaver(monkeypatch):
    vector = vectors("amr_vectors.json")[0]
    monkeypatch.setattr(codec(vector["mode"]), "_position", codec(vector["mode"])._position[::-1])
    with pytest.raises(AssertionError):
        test_coding_and_interleaving_match_the_vectors(vector)
