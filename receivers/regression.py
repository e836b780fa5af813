"""What MIC and V-MIC share: a prefilter that adapts to each burst, then a trellis."""

import numpy as np

from netsim.contracts import Complexes, Floats
from netsim.gsm import BURST_BITS, TRAINING
from netsim.link import Prefiltered, channel_filter, equalise, prefilter, soft_symbols

# Two guesses about a burst: (channel filter bandwidth, ridge). A lone interferer is cancelled
# best through a wide filter with little loading; noise and mixtures want the opposite.
_LONE_INTERFERER = (1.3, 1e-3)
_MIXTURE = (0.9, 0.08)

# The wide filter has more freedom to fit its own wrong decisions, so it must win by this factor.
_WIDE_HANDICAP = 1.5

# A filter understates its error on the symbols it was fitted to, most of all on only 26 of them,
# so the ratios that train the next one are scaled down.
_FIRST_CONFIDENCE = np.float32(0.35)
_LATER_CONFIDENCE = np.float32(0.75)


def adaptive_soft_bits(samples: Complexes, known: Floats, memory: int, passes: int) -> Floats:
    """Log-likelihood ratios (bursts, 148) of the first user in `known` (users, 148).

    Both guesses are adapted on the training sequence, then on the whole burst from their own
    decisions. The one with the smaller error is kept and re-adapted `passes` more times.
    """
    wide, by_wide, wide_error = _try_guess(samples, known, memory, *_LONE_INTERFERER)
    narrow, by_narrow, narrow_error = _try_guess(samples, known, memory, *_MIXTURE)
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
    samples: Complexes, known: Floats, memory: int, bandwidth: float, ridge: float
) -> tuple[Complexes, Prefiltered, Floats]:
    filtered = channel_filter(samples, bandwidth)
    training = np.broadcast_to(known, (len(samples), *known.shape))
    first = prefilter(filtered, training, TRAINING, ridge=ridge)
    ratios = equalise(first.observed, first.response, known, memory) * _FIRST_CONFIDENCE
    adapted = _on_whole_burst(filtered, ratios)
    error = adapted.error_variance.prod(axis=1) ** (1 / len(known))
    return filtered, adapted, error * np.sqrt(_training_error(adapted, known))


def _on_whole_burst(filtered: Complexes, ratios: Floats) -> Prefiltered:
    return prefilter(filtered, soft_symbols(ratios), slice(0, BURST_BITS), taps=7)


def _training_error(adapted: Prefiltered, known: Floats) -> Floats:
    """The mean squared error on the known symbols, which exposes a lock on wrong decisions."""
    bursts, _, taps = adapted.response.shape
    positions = np.arange(TRAINING.start + taps - 1, TRAINING.stop)
    symbols = known[:, positions - np.arange(taps)[:, None]].reshape(-1, len(positions))
    error = adapted.observed[:, positions] - adapted.response.reshape(bursts, -1) @ symbols
    return np.asarray(np.mean(np.abs(error) ** 2, axis=1))
