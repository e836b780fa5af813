"""Recordings from a modulator that shares no code with netsim's: TS 45.004 at any sample rate."""

import json

import numpy as np
from scipy.special import ndtr

from netsim.gsm.burst import training_sequences

SYMBOL_RATE_HZ = 1_625_000 / 6
SLOT, FRAME = 156.25, 1250.0

_FINE = np.arange(-6 * 256, 6 * 256 + 1) / 256
_WIDTH = np.sqrt(np.log(2)) / (2 * np.pi * 0.3)
# The integral of the frequency pulse, from 0 to 1, centred on time 0.
_PHASE = np.cumsum(ndtr((_FINE + 0.5) / _WIDTH) - ndtr((_FINE - 0.5) / _WIDTH)) / 256
_GUARD = 4


def random_bursts(count, rng, code=3, training_set=1):
    bits = rng.integers(0, 2, (count, 148), dtype=np.uint8)
    bits[:, :3] = bits[:, -3:] = 0
    bits[:, 61:87] = training_sequences(training_set)[code]
    return bits


def gmsk(bits, time):
    """At `time` in symbols from the peak of bit 0: differential coding, then the phase."""
    padded = np.r_[np.ones(13, int), bits, np.ones(12, int)]
    alpha = 1 - 2 * (padded[1:] ^ padded[:-1])
    near = np.floor(time).astype(int)[:, None] + np.arange(-3, 5)
    recent = alpha[near + 12] * np.interp(time[:, None] - near + 0.5, _FINE, _PHASE)
    return np.exp(0.5j * np.pi * (np.cumsum(alpha)[near[:, 0] + 11] + recent.sum(axis=1)))


def aqpsk(first, second, angle, time):
    """The first user on I and the second on Q, through the linearised GMSK pulse."""
    signs = [1.0 - 2 * np.pad(bits, 12, constant_values=1) for bits in (first, second)]
    symbols = (np.cos(angle) * signs[0] + 1j * np.sin(angle) * signs[1]) * 1j ** np.arange(172)
    near = np.floor(time).astype(int)[:, None] + np.arange(-2, 4)
    return np.sum(symbols[near + 12] * _c0(time[:, None] - near + 2.5), axis=1)


def _c0(time):
    def s(t):
        rising = np.interp(2 - np.abs(t - 4), _FINE, _PHASE)
        return np.where((t >= 0) & (t <= 8), np.sin(np.pi / 2 * rising), 0)

    return s(time) * s(time + 1) * s(time + 2) * s(time + 3)


def on_air(
    bits,
    places,
    rate_hz,
    rng,
    snr_db=25.0,
    offset_hz=0.0,
    gains=None,
    partners=None,
    scpir_db=0.0,
    delays=(0.0,),
    symbols=None,
):
    """Bursts whose bit 0 peaks at `places`, in symbols. `gains` are (bursts, paths of `delays`)."""
    per_symbol = rate_hz / SYMBOL_RATE_HZ
    samples = np.zeros(int((symbols or max(places) + 180) * per_symbol), complex)
    time = np.arange(len(samples)) / per_symbol
    gains = np.ones(len(bits)) if gains is None else np.asarray(gains)
    gains = gains.reshape(len(bits), -1) * np.exp(2j * np.pi * rng.random((len(bits), 1)))
    angle = np.arctan(10 ** (-scpir_db / 20))
    for index, place in enumerate(places):
        for gain, delay in zip(gains[index], delays, strict=True):
            part = slice(*time.searchsorted(place + delay + np.array([-_GUARD, 147 + _GUARD])))
            t = time[part] - place - delay
            own = bits[index]
            wave = gmsk(own, t) if partners is None else aqpsk(own, partners[index], angle, t)
            samples[part] += gain * wave * (np.minimum(t + _GUARD, 147 + _GUARD - t) / 2).clip(0, 1)
    noise = rng.standard_normal(2 * len(samples)).view(complex) * np.sqrt(per_symbol / 2)
    turned = samples * np.exp(2j * np.pi * offset_hz / SYMBOL_RATE_HZ * time)
    return turned + noise * 10 ** (-snr_db / 20)


def saved(path, samples):
    samples.astype("<c8").tofile(path)
    return path


def sigmf_pair(path, content, about, captures=()):
    """`about` has the global keys without their "core:"."""
    about = {f"core:{key}": value for key, value in ({"version": "1.2.0"} | about).items()}
    captures = [{f"core:{key}": value for key, value in each.items()} for each in captures]
    path.with_name(about.get("core:dataset", path.stem + ".sigmf-data")).write_bytes(content)
    path.write_text(json.dumps({"global": about, "captures": captures, "annotations": []}))
    return path
