"""The receivers as the paper's equations have them (III and IV).

One channel filter, one sample per symbol, and one adaptation, on the training sequence alone.
"""

import numpy as np

from netsim.contracts import Complexes, Floats
from netsim.gsm import TRAINING
from netsim.link import channel_filter, convolve, equalise, prefilter, symbol_spaced

from .mlse import equalised, train

# The paper names no channel filter. TR 45.914 has 240 kHz for the same MIC and SIC, and this
# roll-off in their uplink (tables 8-11b and 8-11c).
_BANDWIDTH, _ROLL_OFF = 240 / 270.833, 0.3

_CHANNEL_ORDER = 5  # q_h of section VI-A
_ITERATIONS = 4

# The paper's joint trellis has 1024 states. With decision feedback, 16 are within 0.2 dB of 64.
_STATE_BITS = 4

# The paper leaves q_f, q_b and k_0 open. Of orders 1 to 4, these serve MIC and V-MIC best in MTS-1
# and MTS-2 together: 26 training symbols cannot adapt more. The window starts a symbol early.
_PREFILTER_ORDER = 2
_FEEDBACK_ORDER = 2
_ADVANCE = -2


def mlse(samples: Complexes, known: Floats) -> Floats:
    """Log-likelihood ratios (bursts, 148) of the first of the users in `known` (IV-A)."""
    spaced = symbol_spaced(_received(samples), _ADVANCE)
    trained = train(spaced, known, _CHANNEL_ORDER + 1, _ITERATIONS)
    return equalised(trained, known, _STATE_BITS // len(known))[:, 0]


def mic(samples: Complexes, known: Floats) -> Floats:
    """As `mlse`, by MIC for one user in `known` (IV-B) and by V-MIC for two (IV-D)."""
    return _prefiltered_soft_bits(_received(samples), known)


def sic(samples: Complexes, known: Floats, b0: float) -> Floats:
    """As `mic`, after subtracting the decided partner wherever b is at least `b0` (IV-C)."""
    received = _received(samples)
    spaced = symbol_spaced(received, _ADVANCE)
    _, amplitudes, response, _ = train(spaced, known, _CHANNEL_ORDER + 1, _ITERATIONS)
    strong = amplitudes[:, 1].imag >= b0
    if strong.any():
        partner = np.sign(_prefiltered_soft_bits(received[strong], known[1:]))
        spaced[strong] -= convolve(partner, (amplitudes[:, 1:] * response)[strong])
    return _prefiltered_soft_bits(received, known[:1])


def _received(samples: Complexes) -> Complexes:
    """r[k] in the layout of `samples`. The zeros between symbols get no weight in a prefilter."""
    received = channel_filter(samples, _BANDWIDTH, _ROLL_OFF)
    received[:, 1::2] = 0
    return received


def _prefiltered_soft_bits(received: Complexes, known: Floats) -> Floats:
    fit = prefilter(
        received,
        np.broadcast_to(known, (len(received), *known.shape)),
        TRAINING,
        taps=2 * _PREFILTER_ORDER + 1,
        advance=_ADVANCE,
        feedback_taps=_FEEDBACK_ORDER,
    )
    ratios = equalise(fit.observed, fit.response, known, _FEEDBACK_ORDER)

    # The training sequence does not show a wrongly subtracted partner; the decided path does.
    decided = (convolve(np.sign(ratios[:, u]), fit.response[:, u]) for u in range(len(known)))
    error = (fit.observed - sum(decided))[:, _FEEDBACK_ORDER:]
    variance = np.mean(np.abs(error) ** 2, axis=1, keepdims=True) * 2 / len(known)
    return np.asarray(ratios[:, 0] / (variance + np.float32(1e-9)))
