"""Preparing a mapper's input, and calling it."""

from typing import Any

import numpy as np

from ..contracts import BurstDetails, BurstPowers, Link, Mapper
from ..errors import PluginError
from ..extension.blame import blamed_on
from ..link.simulation import BATCH_BURSTS, Batch
from ..numerics.arrays import Floats, Ints, from_db, own_share


def predict_frames(
    mapper: Mapper, bursts: BurstPowers, frames: Ints, link: Link, rng: np.random.Generator
) -> Floats:
    """`mapper.frame_errors`, checked: a probability or NaN for each frame."""
    label = f"the mapper {type(mapper).__name__}"
    with blamed_on(label):
        errors = np.asarray(mapper.frame_errors(bursts, frames, link, rng), dtype=np.float32)
    if errors.shape != (len(frames),):
        raise PluginError(
            f"{label} returned shape {errors.shape} for {len(frames)} frames. Return one "
            "probability per row of `frames`."
        )
    if np.any((errors < 0) | (errors > 1)):
        raise PluginError(
            f"{label} returned values from {np.nanmin(errors):g} to {np.nanmax(errors):g}. "
            "Return probabilities from 0 to 1."
        )
    return errors


def summed_interference(details: BurstDetails) -> dict[str, Any]:
    """The seven fields of `BurstPowers` that add up interferers."""
    cochannel, adjacent = (
        details.power * ((details.carrier_offset == 0) == on) for on in (True, False)
    )
    dominant = (cochannel * (2 * own_share(details.scpir_db) - 1)).max(axis=1, initial=0.0)
    second, first = np.sort(np.pad(cochannel, ((0, 0), (2, 0))), axis=1)[:, -2:].T
    other = (cochannel.sum(axis=1) - dominant).clip(0)
    return {
        "dominant_gmsk": dominant,
        "other_cochannel": other,
        "adjacent": adjacent.sum(axis=1),
        "weaker_cochannel": (other - np.maximum(first - dominant, second)).clip(0),
        "weaker_adjacent": adjacent.sum(axis=1) - adjacent.max(axis=1, initial=0.0),
        "gmsk_sum": (cochannel * np.isinf(details.scpir_db)).sum(axis=1),
        "aqpsk_sum": (cochannel * np.isfinite(details.scpir_db)).sum(axis=1),
    }


def batch_powers(batch: Batch, level_db: float) -> BurstPowers:
    """What a network would know of a link simulation's bursts. It has no late interferers."""
    mixture, fading = batch.conditions.mixture, batch.interferer_fading
    sources = mixture.interferers
    mean_power = from_db([source.power_db for source in sources])
    imbalance_db = [np.inf if each.scpir_db is None else abs(each.scpir_db) for each in sources]
    offsets = [source.carrier_offset for source in sources]

    def details(bursts: Ints) -> BurstDetails:
        shape = (len(bursts), len(sources))
        return BurstDetails(
            batch.wanted_fading[bursts],
            mean_power * fading[bursts],
            fading[bursts],
            np.broadcast_to(imbalance_db, shape),
            np.broadcast_to(offsets, shape),
        )

    scpir_db = batch.conditions.scpir_db
    return BurstPowers(
        from_db(level_db) * batch.wanted_fading,
        np.full(BATCH_BURSTS, np.inf if scpir_db is None else scpir_db),
        noise=np.full(BATCH_BURSTS, 0.0 if mixture.noise_db is None else from_db(mixture.noise_db)),
        details=details,
        **summed_interference(details(np.arange(BATCH_BURSTS))),
    )
