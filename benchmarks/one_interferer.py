"""A mapper that knows only the summed power of each kind of interference, like the paper's table.

It is for the hot spot alone, where all co-channel interference is GMSK.
"""

from dataclasses import replace

import netsim


class OneInterferer(netsim.Plugin):
    """Takes all co-channel interferers for one, and all adjacent ones for one."""

    def frame_errors(self, bursts, frames, link, rng):
        summed, nothing = bursts.dominant_gmsk + bursts.other_cochannel, 0 * bursts.noise
        weaker = dict.fromkeys(["other_cochannel", "weaker_cochannel", "weaker_adjacent"], nothing)
        raw_ber = link.tables.raw_ber(replace(bursts, dominant_gmsk=summed, **weaker))
        return link.tables.fer(link.codec, raw_ber, frames)


@netsim.hookimpl
def netsim_mappers():
    return {"one-interferer": OneInterferer}
