"""How well a training sequence explains some samples.

The measure is the share of their energy that the sequence explains behind the best channel of
four taps, |Q^H y|^2 / |y|^2 with Q a basis of its convolution matrix. It is the generalised
likelihood ratio for an unknown channel and noise level, so no threshold depends on the gain.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..gsm.burst import BURST_BITS, TRAINING, TRAINING_CODES
from ..gsm.midambles import MIDAMBLES, PAIRS, PARTNERS
from ..link.front_end import channel_filter
from ..link.waveform import LEAD
from ..numerics.arrays import Bools, Complexes, Floats, Ints, to_db

TAPS = 4
SPAN = MIDAMBLES.shape[1] - TAPS + 1
"""The samples, one per symbol, that depend on the training sequence alone."""
BIT_0_LEAD = TRAINING.start + (TAPS - 1) / 2
"""Symbols from the peak of bit 0 to the first of these samples."""

# A template is a midamble with its partner's at an angle: 0 is GMSK, and 45 degrees an SCPIR of
# 0 dB. The first 17 are the midambles alone. Any AQPSK lies within 11 degrees of one.
_ANGLES = np.radians([22.5, -22.5, 45, -45, 67.5, -67.5])
MIDAMBLE = np.r_[np.arange(len(MIDAMBLES)), np.arange(TRAINING_CODES).repeat(len(_ANGLES))]
ANGLE = np.r_[np.zeros(len(MIDAMBLES)), np.tile(_ANGLES, TRAINING_CODES)]
PAIR = PAIRS[MIDAMBLE]
IS_AQPSK = ANGLE != 0

# AQPSK has more ways to fit noise, so its misfit counts this much more in a choice.
_AQPSK_HANDICAP = np.where(IS_AQPSK, 1.2, 1.0).astype(np.float32)
# The two sequences of a pair are nearly orthogonal, so together they explain about their sum.
_SUM_MARGIN = 0.1
_MOST_TONE = 0.85
_TIMING_TAPS = 7


class Fit(NamedTuple):
    template: Ints
    share: Floats


def scan(spaced: Complexes, least_share: float) -> tuple[Ints, Fit, Floats]:
    """Where in derotated samples (n,) a template explains `least_share`, and which does best.

    Also the energy (n - 22,) of the samples from each place on.
    """
    rows = sliding_window_view(spaced, SPAN)
    parts = [np.ascontiguousarray(each.T) for each in (rows.real, rows.imag)]
    energy: Floats = np.sum([np.einsum("kn,kn->n", part, part) for part in parts], axis=0) + 1e-30
    alone = _bases()[: len(MIDAMBLES)].real.transpose(2, 0, 1).reshape(-1, SPAN)
    projected = [(alone @ part).reshape(TAPS, len(MIDAMBLES), -1) for part in parts]
    shares = sum(np.einsum("tmn,tmn->mn", each, each) for each in projected) / energy
    is_candidate = shares.max(axis=0) > least_share
    for code in range(TRAINING_CODES):
        near = np.flatnonzero(shares[code] + shares[PARTNERS[code]] > least_share - _SUM_MARGIN)
        together = _shares(rows[near], (code == MIDAMBLE) & IS_AQPSK)
        is_candidate[near[together.max(axis=1) > least_share]] = True
    places = np.flatnonzero(is_candidate)
    fit = _best(_shares(rows[places]))
    # The dummy burst's midamble is nearly periodic, and explains up to 83 % of a tone.
    tone = np.max(np.abs(np.fft.fft(rows[places], 128)) ** 2, axis=1) / (SPAN * energy[places])
    kept = (fit.share > least_share) & (tone < _MOST_TONE * fit.share)
    return places[kept], Fit(fit.template[kept], fit.share[kept]), energy


def best_fit(windows: Complexes, pairs: Ints | None = None) -> Fit:
    """The best template for each window (bursts, 328), if given among those of its pair."""
    filtered = channel_filter(windows)
    shares = np.max([_shares(training_rows(filtered, each)) for each in (-2, -1, 0, 1, 2)], axis=0)
    return _best(shares if pairs is None else np.where(pairs[:, None] == PAIR, shares, -1))


def training_rows(filtered: Complexes, late: int = 0) -> Complexes:
    """The samples (bursts, 23) of filtered windows, for bursts `late` by so many half symbols."""
    first = round(2 * (LEAD + BIT_0_LEAD)) + late
    return filtered[:, first : first + 2 * SPAN : 2]


def share_of(rows: Complexes, templates: Ints) -> Floats:
    """What each row (bursts, 23) has of its own template."""
    projected = np.einsum("bk,bkt->bt", rows, _bases()[templates].conj())
    return _energy(projected) / (_energy(rows) + 1e-30)


def delay_symbols(windows: Complexes, templates: Ints) -> Floats:
    """How late each burst is: the centre of the channel's power around its strongest part."""
    filtered, early = channel_filter(windows), _TIMING_TAPS // 2
    inverses = np.linalg.pinv(_convolution_matrices(_TIMING_TAPS))[templates]
    first = 2 * (LEAD + TRAINING.start + _TIMING_TAPS - 1 - early)
    rows = filtered[:, first : first + 2 * inverses.shape[2]].reshape(len(windows), -1, 2)
    power = np.abs(inverses @ rows).reshape(len(windows), -1) ** 2
    delays = np.arange(power.shape[1]) / 2 - early
    nearness = (1.75 - np.abs(delays[:, None] - delays)).clip(0, 0.5)
    around = power * nearness[(power @ nearness**2).argmax(axis=1)]
    return around @ delays / (around.sum(axis=1) + 1e-30)


def tail_fit(windows: Complexes, templates: Ints) -> Floats:
    """How much of each burst's ends its tail bits explain, behind the channel of its training.

    With e the tails' response, it is (2 |e^H y| - |e|^2) / |h|^2 in the mean of both ends. The
    phase is left open, since the frequency is still rough.
    """
    filtered = channel_filter(windows)
    inverses = np.linalg.pinv(_convolution_matrices(TAPS))[templates]
    channel = np.einsum("btk,bk->bt", inverses, training_rows(filtered))
    expected = sum(np.pad(channel, ((0, 0), (bit, 2 - bit))) for bit in range(3))
    starts = (2 * (LEAD + bit) - (TAPS - 1) for bit in (0, BURST_BITS - 3))
    ends = [filtered[:, start : start + 2 * (TAPS + 2) : 2] for start in starts]
    matched = sum(np.abs(np.sum(np.conj(expected) * end, axis=1)) for end in ends)
    return (matched - _energy(np.asarray(expected))) / (_energy(channel) + 1e-30)


def is_partner_behind(templates: Ints, midambles: Ints) -> Bools:
    """Whether the partner lags each user by a quarter turn, as it does on air for the second.

    A weak burst may show the wrong sign, so the bursts of a user vote.
    """
    leads = np.sign(ANGLE[templates]) * np.where(midambles == MIDAMBLE[templates], 1, -1)
    return np.bincount(midambles, leads)[midambles] < 0


def quality_db(share: Floats) -> Floats:
    """The burst over all else in its channel, from what its training sequence explains."""
    unexplained = (1 - share).clip(1e-4) * SPAN / (SPAN - TAPS)
    return to_db((1 / unexplained - 1).clip(0.1))


def _best(shares: Floats) -> Fit:
    template = ((1 - shares) * _AQPSK_HANDICAP).argmin(axis=1)
    return Fit(template, shares[np.arange(len(shares)), template])


def _shares(rows: Complexes, chosen: Ints | slice = slice(None)) -> Floats:
    """(rows, templates)"""
    bases = _bases()[chosen]
    projected = rows @ bases.conj().transpose(1, 0, 2).reshape(SPAN, -1)
    explained = _energy(projected.reshape(len(rows), len(bases), TAPS))
    return explained / (_energy(rows)[:, None] + np.float32(1e-30))


def _energy(values: Complexes) -> Floats:
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    return np.einsum("...k,...k->...", parts, parts)


@cache
def _bases() -> Complexes:
    """(templates, 23, 4), orthonormal, and real for GMSK."""
    return np.linalg.qr(_convolution_matrices(TAPS))[0].astype(np.complex64)


def _convolution_matrices(taps: int) -> Complexes:
    symbols = 1.0 - 2.0 * MIDAMBLES
    own, partner = symbols[MIDAMBLE], symbols[PARTNERS[MIDAMBLE]]
    sent = np.cos(ANGLE)[:, None] * own + 1j * np.sin(ANGLE)[:, None] * partner
    return sliding_window_view(sent, taps, axis=1)[..., ::-1]
