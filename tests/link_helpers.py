"""Receivers, and batches of bursts to try them on."""

import numpy as np

from netsim.extension.registry import Registry
from netsim.link.interference import mixture
from netsim.link.simulation import Batch, LinkConditions


def receiver(name, **parameters):
    return Registry().choose("receiver", name, {"receiver": {name: parameters}}).make()


def batch(interference, scpir_db=None, seed=0, codec="AFS5.9", **conditions):
    return Batch(
        LinkConditions(codec, mixture(interference), scpir_db, **conditions),
        np.random.default_rng(seed),
    )


def raw_ber(bursts, name, level_db, **parameters):
    errors = bursts.errors(receiver(name, **parameters), level_db)
    return errors.bit_errors.sum() / errors.bits.sum()


def fer(bursts, name, level_db, **parameters):
    errors = bursts.errors(receiver(name, **parameters), level_db)
    return errors.frame_errors.sum() / errors.frames.sum()
