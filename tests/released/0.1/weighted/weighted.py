"""A receiver whose soft bits pass through weights in a file beside it."""

from pathlib import Path

import numpy as np
from netsim_receivers import Mic

import netsim


class Weighted(Mic):
    def detect(self, bursts):
        gain, limit = np.loadtxt(Path(__file__).with_name("weights.txt"), dtype=np.float32)
        return gain * super().detect(bursts).clip(-limit, limit)


@netsim.hookimpl
def netsim_receivers():
    return {"weighted": Weighted}
