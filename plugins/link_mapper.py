"""The mapper without a table: it runs the receiver and the decoder."""

import numpy as np
from pydantic import Field

from netsim.contracts import BurstPowers, Floats, Ints, Link, Plugin
from netsim.link import simulate_frames


class LinkMapper(Plugin):
    """Synthesises a sample of the frames with each actual interferer, and really decodes them."""

    share: float = Field(0.01, gt=0, le=1, description="share of the frames that is simulated")

    def frame_errors(
        self, bursts: BurstPowers, frames: Ints, link: Link, rng: np.random.Generator
    ) -> Floats:
        errors = np.full(len(frames), np.nan)
        sample = rng.random(len(frames)) < self.share
        errors[sample] = simulate_frames(bursts, frames[sample], link, rng)
        return errors
