"""What MIC and V-MIC share: a prefilter that adapts to each burst, then a trellis."""

import numpy as np

from netsim.contracts import Complexes, Floats
from netsim.gsm import BURST_BITS, TRAINING
from netsim.link import Prefiltered, channel_filter, equalise, prefilter, soft_symbols

from .mlse import BANDWIDTH, mlse_soft_bits, train, well_timed

# The most error on the training sequence, over the noise, that is taken for noise alone.
_NOISE_ALONE = 2.0
_PLAIN_MEMORY = {1: 3, 2: 2}

# Noise is measured 0.6 to 0.76 symbol rates from the carrier: beyond the channel, and short of
# where the adjacent one on the other side aliases. The taper keeps a strong burst from leaking in.
_OUTER_BINS = np.arange(99, 125)
_TAPER = np.sin(np.linspace(0, np.pi, 328), dtype=np.float32).clip(0, 0.3)
_OUTER_TURNS = np.outer(np.arange(328), np.r_[-_OUTER_BINS, _OUTER_BINS]) / 328
_OUTER_WAVES = (_TAPER[:, None] * np.exp(-2j * np.pi * _OUTER_TURNS)).astype(np.complex64)

# Two guesses about a burst. A lone interferer is cancelled best through a wide channel filter
# with little ridge; a mixture wants the opposite.
_WIDE_BANDWIDTH = 1.3
_WIDE_RIDGE, _NARROW_RIDGE = 1e-3, 0.08

# The wide filter has more freedom to fit its own wrong decisions, so it must win by this factor.
_WIDE_HANDICAP = 1.5

# A filter understates its error on the symbols it was fitted to, most of all on only 26 of them,
# so the ratios that train the next one are scaled down.
_FIRST_CONFIDENCE = np.float32(0.35)
_LATER_CONFIDENCE = np.float32(0.75)


def adaptive_soft_bits(samples: Complexes, known: Floats, memory: int, passes: int) -> Floats:
    """Log-likelihood ratios (bursts, 148) of the first user in `known` (users, 148).

    A prefilter that finds nothing to cancel only fits the noise, which costs over 1 dB. So bursts
    whose training sequence shows no more than the noise go to the plain equaliser.
    """
    narrow = channel_filter(samples, BANDWIDTH)
    trained = train(well_timed(narrow, known), known)
    plain = trained.variance < _NOISE_ALONE * BANDWIDTH * _noise_density(samples)
    ratios = np.empty((len(samples), BURST_BITS), dtype=np.float32)
    if plain.any():
        ratios[plain] = mlse_soft_bits(trained.only(plain), known, _PLAIN_MEMORY[len(known)])
    if not plain.all():
        wide = channel_filter(samples[~plain], _WIDE_BANDWIDTH)
        narrow = narrow.T.compress(~plain, axis=1).T
        ratios[~plain] = _cancelling_soft_bits(wide, narrow, known, memory, passes)
    return ratios


def _noise_density(samples: Complexes) -> Floats:
    """The noise power (bursts,) per symbol rate, from beyond the channel on its quieter side."""
    sides = (samples @ _OUTER_WAVES).view(samples.real.dtype).reshape(len(samples), 2, -1)
    power = np.einsum("bsn,bsn->sb", sides, sides) / len(_OUTER_BINS)
    return np.asarray(np.minimum(*power) / (2 * np.sum(_TAPER**2)))


def _cancelling_soft_bits(
    wide: Complexes, narrow: Complexes, known: Floats, memory: int, passes: int
) -> Floats:
    """Both guesses are adapted on the training sequence, then on the whole burst from their own
    decisions. The one with the smaller error is kept and re-adapted `passes` more times.
    """
    by_wide, wide_error = _try_guess(wide, known, memory, _WIDE_RIDGE)
    by_narrow, narrow_error = _try_guess(narrow, known, memory, _NARROW_RIDGE)
    wide_wins = _WIDE_HANDICAP * wide_error < narrow_error
    filtered = np.where(wide_wins, wide.T, narrow.T).T
    observed = np.where(wide_wins, by_wide.observed.T, by_narrow.observed.T).T
    response = np.where(wide_wins, by_wide.response.T, by_narrow.response.T).T
    ratios = equalise(observed, response, known, memory)
    for _ in range(passes):
        adapted = _on_whole_burst(filtered, ratios * _LATER_CONFIDENCE)
        ratios = equalise(adapted.observed, adapted.response, known, memory)
    return ratios[:, 0]


def _try_guess(
    filtered: Complexes, known: Floats, memory: int, ridge: float
) -> tuple[Prefiltered, Floats]:
    training = np.broadcast_to(known, (len(filtered), *known.shape))
    first = prefilter(filtered, training, TRAINING, ridge=ridge)
    ratios = equalise(first.observed, first.response, known, memory) * _FIRST_CONFIDENCE
    adapted = _on_whole_burst(filtered, ratios)
    error = adapted.error_variance.prod(axis=1) ** (1 / len(known))
    return adapted, error * np.sqrt(_training_error(adapted, known))


def _on_whole_burst(filtered: Complexes, ratios: Floats) -> Prefiltered:
    return prefilter(filtered, soft_symbols(ratios), slice(0, BURST_BITS), taps=7)


def _training_error(adapted: Prefiltered, known: Floats) -> Floats:
    """The mean squared error on the known symbols, which exposes a lock on wrong decisions."""
    bursts, _, taps = adapted.response.shape
    positions = np.arange(TRAINING.start + taps - 1, TRAINING.stop)
    symbols = known[:, positions - np.arange(taps)[:, None]].reshape(-1, len(positions))
    error = adapted.observed[:, positions] - adapted.response.reshape(bursts, -1) @ symbols
    return np.asarray(np.mean(np.abs(error) ** 2, axis=1))
