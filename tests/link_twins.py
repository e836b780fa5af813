"""Slow, obvious numpy versions of the kernels that make bursts and tables."""

import numpy as np
import twins
from scipy.special import expit

from netsim.link import waveform
from netsim.mapping import fer_table

ROTATION = 1j ** np.arange(-4, 152)


def signs(bits, lead):
    return np.pad(1.0 - 2.0 * bits, ((0, 0), (lead, 4)), constant_values=-1)


def gmsk_symbols(bits):
    """The weights (bursts, 156) of the pulses c0 and c1."""
    a = signs(bits, 6)
    return [a[:, 2:] * ROTATION, a[:, 2:] * a[:, 1:-1] * a[:, :-2] * -1j * ROTATION]


def aqpsk_symbols(bits, partner_bits, own_share):
    """The weights (bursts, 156) of c0."""
    share = np.reshape(own_share, (-1, 1))
    own, partner = np.sqrt(share) * signs(bits, 4), np.sqrt(1 - share) * signs(partner_bits, 4)
    return [(own + 1j * partner) * ROTATION]


def through_pulses(symbols, gains, delays_us, carrier_offset=0, delay_symbols=0):
    samples, start = 0, 300 + 2 * delay_symbols
    for term, weights in enumerate(symbols):
        spaced = np.zeros((len(gains), 1000), complex)
        turns = carrier_offset * 48 / 65 * np.arange(156)
        spaced[:, start : start + 312 : 2] = weights * np.exp(2j * np.pi * turns)
        response = gains @ waveform.path_pulses(delays_us, term, carrier_offset)
        samples = samples + twins.convolve(spaced, response)[:, 304:632]
    return samples


def transmit(sent, *way):
    is_gmsk = sent.partner_bits is None
    return through_pulses(gmsk_symbols(sent.bits) if is_gmsk else aqpsk_symbols(*sent), *way)


def unit_power(samples):
    return samples / np.sqrt(np.mean(abs(samples) ** 2, axis=1, keepdims=True))


def impaired(flaws, samples, distortion):
    turned, skew = samples * np.resize(distortion, samples.shape), np.radians(flaws.iq_phase_deg)
    quadrature = turned.imag * np.cos(skew) - turned.real * np.sin(skew)
    return turned.real + 1j * 10 ** (flaws.iq_gain_db / 20) * quadrature


def fit_channel(received, symbols, power, start):
    taps, response = start.shape[1], start
    lagged = np.lib.stride_tricks.sliding_window_view(symbols, taps, axis=1)[..., ::-1]
    uncertainty = (power - np.mean(abs(lagged[..., 0]) ** 2, axis=1))[:, None]

    def residual():
        return received[:, taps - 1 :] - np.einsum("bkt,bt->bk", lagged, response)

    for _ in range(3):
        gradient = np.mean(residual()[..., None] * lagged.conj(), axis=1)
        response = response + (gradient - uncertainty * response) / power[:, None]
    unexplained = np.sum(uncertainty.clip(0) * abs(response) ** 2, axis=1)
    return response, np.mean(abs(residual()) ** 2, axis=1) + unexplained


def lost_frames(code, signed, frames, sent):
    soft = code.deinterleave(signed, frames[:, : code.bursts_per_frame])
    return code.frame_errors(soft * (1.0 - 2.0 * code.encode(sent)), sent)


def fit_fer_table(raw_ber, frames, lost):
    places, nodes = fer_table._grid_places(raw_ber, frames), map(np.arange, fer_table.SHAPE)
    down, across = ((1 - abs(x[:, None] - n)).clip(0) for x, n in zip(places, nodes, strict=True))
    design = (down[:, :, None] * across[:, None]).reshape(len(frames), -1)
    penalty, _ = fer_table._penalty()
    log_odds = np.zeros(len(penalty))
    for _ in range(15):
        fer = expit(design @ log_odds)
        curvature = design.T * (fer * (1 - fer)) @ design + penalty
        log_odds += np.linalg.solve(curvature, (lost - fer) @ design - penalty @ log_odds)
    return log_odds.reshape(fer_table.SHAPE)
