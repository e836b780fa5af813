"""A link-to-system mapper for netsim. Edit it, then:

netsim validate old_mapper --plugin old_mapper.py
netsim audit paper --plugin old_mapper.py --set radio.mapper=old_mapper
"""

from dataclasses import replace

import netsim


class Mapper(netsim.Plugin):
    """The receiver's two tables, with a margin for a handset that is worse than its model."""

    # Fields are parameters: --set plugins.mapper.old_mapper.margin_db=2
    margin_db: float = 0.0

    def frame_errors(self, bursts, frames, link, rng):
        """The chance of losing each frame; `frames` (frames, 4 or 8) indexes the bursts."""
        weaker = replace(bursts, wanted=bursts.wanted / 10 ** (self.margin_db / 10))
        raw_ber = link.tables.raw_ber(weaker)
        return link.tables.fer(link.codec, raw_ber, frames)


@netsim.hookimpl
def netsim_mappers():
    return {"old_mapper": Mapper}
