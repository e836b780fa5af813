"""Channel estimators beside their Cramer-Rao bounds (paper, VI-A)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...gsm.burst import training_sequences
from ...link.channel import complex_normal
from ...link.estimation import (
    blind_ml_channel,
    convolution_matrix,
    cramer_rao_gmsk,
    cramer_rao_vamos,
    joint_ml_channel,
)
from ...numerics.arrays import from_db
from ...numerics.intervals import student_half_width, with_bounds

_TAPS, _B = 6, 1.0


def estimation_errors(snrs_db: Iterable[float], channels: int, seed: int) -> pd.DataFrame:
    """The sum MSE of the taps by `curve` and `snr_db`, which counts both subchannels' power."""
    rng = np.random.default_rng(seed)
    own, partner = (1.0 - 2.0 * training_sequences(number)[0] for number in (1, 2))
    response = complex_normal((channels, _TAPS), rng) / np.sqrt(_TAPS)
    clean = response @ convolution_matrix(own + 1j * _B * partner, _TAPS).T
    covariance = (np.eye(_TAPS) / _TAPS).astype(np.complex128)
    noise, rows = complex_normal(clean.shape, rng), []
    for snr_db in snrs_db:
        variance = float((1 + _B**2) / from_db(snr_db))
        received = clean + np.sqrt(variance) * noise
        estimates = {
            "joint ML": joint_ml_channel(received, own, partner)[0],
            "blind": blind_ml_channel(received, own, partner, covariance, variance)[0],
        }
        errors = {
            name: np.sum(np.abs(estimate - response) ** 2, axis=1)
            for name, estimate in estimates.items()
        }
        errors["bound, VAMOS"] = cramer_rao_vamos(response, _B, own, partner, variance)[0]
        errors["bound, GMSK"] = np.full(
            channels, cramer_rao_gmsk(own, _TAPS, float(from_db(-snr_db)))
        )
        for curve, each in errors.items():
            mean, half = each.mean(), student_half_width(each)
            rows.append(
                {
                    "curve": curve,
                    "snr_db": snr_db,
                    **with_bounds("mse", (mean, mean - half, mean + half)),
                }
            )
    return pd.DataFrame(rows)
