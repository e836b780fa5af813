"""libosmocore through ctypes: an independent implementation to test the channel coding against."""

import ctypes
import os

import numpy as np
import pytest

MODE_INDEX = ["4.75", "5.15", "5.9", "6.7", "7.4", "7.95", "10.2", "12.2"]
PAYLOAD_IN_E = np.r_[0:57, 59:116]


def library():
    try:
        return ctypes.CDLL("libosmocoding.so.0")
    except OSError:
        if os.environ.get("NETSIM_REQUIRE_ORACLE"):
            raise
        pytest.skip("libosmocore is not installed (Debian: libosmocoding0)")


def _pointer(array):
    return array.ctypes.data_as(ctypes.c_void_p)


def _codec_set(name):
    return np.full(4, MODE_INDEX.index(name[3:]), np.uint8)


def encode(name, d, inband_id):
    """Payload (8 bursts, 114) of one frame; other frames' positions are zero."""
    function = getattr(library(), f"gsm0503_tch_{name[:3].lower()}_encode")
    data, modes, e = np.packbits(d), _codec_set(name), np.zeros((8, 116), np.uint8)
    assert (
        function(_pointer(e), _pointer(data), len(data), 0, _pointer(modes), 4, inband_id, 0) == 0
    )
    return e[:, PAYLOAD_IN_E]


def decode(name, soft_payload, speech_bits):
    """The speech bits, or None on a CRC failure."""
    function = getattr(library(), f"gsm0503_tch_{name[:3].lower()}_decode")
    e = np.full((8, 116), 127, np.int8)
    e[: len(soft_payload), PAYLOAD_IN_E] = soft_payload
    data, modes = np.zeros(40, np.uint8), _codec_set(name)
    outputs = [ctypes.c_uint8(), ctypes.c_uint8(), ctypes.c_int(), ctypes.c_int()]
    odd = [1] if name.startswith("AHS") else []
    size = function(
        _pointer(data), _pointer(e), *odd, 0, _pointer(modes), 4, *map(ctypes.byref, outputs)
    )
    return np.unpackbits(data)[:speech_bits] if size > 4 else None


def encode_control(name, d):
    """Payload (4 or 8 bursts, 114) of one SACCH or FACCH block, whose octets start at bit 0."""
    data, e = np.packbits(d, bitorder="little"), np.zeros((8, 116), np.uint8)
    if name == "FACCH":
        assert library().gsm0503_tch_fr_encode(_pointer(e), _pointer(data), len(data), 1) == 0
        return e[:, PAYLOAD_IN_E]
    assert library().gsm0503_xcch_encode(_pointer(e), _pointer(data)) == 0
    return e[:4, PAYLOAD_IN_E]


def decode_sacch(soft_payload):
    """The message bits, or None if the parity fails."""
    e, data = np.zeros((4, 116), np.int8), np.zeros(23, np.uint8)
    e[:, PAYLOAD_IN_E] = soft_payload
    counts = map(ctypes.byref, (ctypes.c_int(), ctypes.c_int()))
    failed = library().gsm0503_xcch_decode(_pointer(data), _pointer(e), *counts)
    return None if failed else np.unpackbits(data, bitorder="little")
