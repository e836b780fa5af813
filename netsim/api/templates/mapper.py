"""A link-to-system mapper for netsim. Edit it, then:

netsim validate NAME --plugin NAME.py
netsim audit paper --plugin NAME.py --set radio.mapper=NAME
"""

from dataclasses import replace

import netsim


class Mapper(netsim.Plugin):
    """The receiver's two tables, with a margin for a handset that is worse than its model."""

    # Fields are parameters: --set plugins.mapper.NAME.margin_db=2
    margin_db: float = 0.0

    def frame_errors(self, bursts, frames, link, rng):
        """The chance of losing each frame; `frames` (frames, 4 or 8) indexes the bursts."""
        weaker = replace(bursts, wanted=bursts.wanted / 10 ** (self.margin_db / 10))
        raw_ber = link.tables.raw_ber(weaker)
        return link.tables.fer(link.codec, raw_ber, frames)


@netsim.hookimpl
def netsim_mappers():
    return {"NAME": Mapper}
