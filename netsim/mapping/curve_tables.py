"""The tables of a handset that is known by its FER curves alone.

A curve is against mean C/I and has the fading in it, while a network needs each burst's fate. So
the handset is taken to be a built-in receiver that meets each kind of disturbance at another
strength, and `curve_fitting` finds the strengths at which that gives the curves under their fading.
"""

import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..contracts import BurstPowers, ReceivedBursts
from ..errors import InputError
from ..numerics.arrays import Floats, Ints, from_db
from ..runtime.storage import digest
from .tables import Tables

KINDS = ("a GMSK interferer", "further or AQPSK interferers", "adjacent carriers", "noise")
FLOOR = len(KINDS)

_STEPS_PER_DB, _MOST_DB = 4, 12
_LOTS = np.random.default_rng(0).permutation(8192).astype(np.float32)
# A handset that suppresses a lone interferer less well is not much worse in a mixture. So what such
# a source counts beyond further interferers is a residue, which acts as noise. These are about the
# residues of a GMSK and of an adjacent interferer that cost 3 dB; the fit makes up for the rest.
_RESIDUES = np.array([[0.03], [0.003]])


@dataclass(frozen=True, eq=False)
class CurveTables(Tables):
    knots_db: Floats = field(kw_only=True)
    """(knots,): the SCPIRs that have curves, rising; the last is infinite, for GMSK."""
    changes: Floats = field(kw_only=True)
    """(knots, 5): by how many dB each of the `KINDS` counts stronger; and the share of bursts
    that are spoilt at any level, which makes an error floor."""
    ber_factors: dict[str, float] = field(kw_only=True)
    """By codec, for curves that lie further apart than the codes explain."""

    def raw_ber(self, bursts: BurstPowers) -> Floats:
        steps = _STEPS_PER_DB * (np.clip(bursts.scpir_db, -_MOST_DB, _MOST_DB) + _MOST_DB) + 0.5
        column = np.where(np.isinf(bursts.scpir_db), -1, steps).astype(int)
        factors = self._factors.take(column, axis=1)
        gmsk, other, adjacent, noise, floor, of_gmsk, of_adjacent = factors
        residue = of_gmsk * bursts.dominant_gmsk + of_adjacent * bursts.adjacent
        raw_ber = super().raw_ber(
            replace(
                bursts,
                dominant_gmsk=gmsk * bursts.dominant_gmsk,
                other_cochannel=other * bursts.other_cochannel,
                weaker_cochannel=other * bursts.weaker_cochannel,
                adjacent=adjacent * bursts.adjacent,
                weaker_adjacent=adjacent * bursts.weaker_adjacent,
                noise=noise * bursts.noise + residue,
            )
        )
        if not self.changes[:, FLOOR].any():
            return raw_ber
        # Which bursts are spoilt goes by their place, from a start that the disturbance decides.
        start = zlib.crc32((bursts.dominant_gmsk[:64] + bursts.adjacent[:64]).tobytes())
        lots = _LOTS[(start + np.arange(len(raw_ber))) % len(_LOTS)]
        return np.asarray(np.maximum(raw_ber, 0.5 * (floor * len(_LOTS) - lots).clip(0, 1)))

    def fer(self, codec: str, raw_ber: Floats, frames: Ints) -> Floats:
        return super().fer(codec, self.ber_factors.get(codec, 1.0) * raw_ber, frames)

    @cached_property
    def fingerprint(self) -> str:
        own = [self.knots_db[:-1].tolist(), self.changes.round(4).tolist(), self.ber_factors]
        return digest([super().fingerprint, own])

    @cached_property
    def _factors(self) -> Floats:
        """(7, steps of SCPIR and GMSK); beyond the outer curves, the factors of those."""
        scpir_db = np.linspace(-_MOST_DB, _MOST_DB, 2 * _MOST_DB * _STEPS_PER_DB + 1)
        paired = max(len(self.knots_db) - 1, 1)
        knots_db = np.nan_to_num(self.knots_db[:paired], posinf=0)
        rows = np.array(
            [
                np.r_[np.interp(scpir_db, knots_db, each[:paired]), each[-1]]
                for each in self.changes.T
            ]
        )
        factors, lone = from_db(rows[:FLOOR]), [0, 2]
        excess = (factors[lone] - factors[1]).clip(0)
        factors[lone] -= excess
        return np.r_[factors, rows[FLOOR:], _RESIDUES * excess].astype(np.float32)


@dataclass(frozen=True)
class NoReceiver:
    """Stands where a mapper or an audit would find the receiver of such a handset."""

    name: str

    def make(self) -> "NoReceiver":
        return self

    def detect(self, bursts: ReceivedBursts) -> Floats:
        raise InputError(
            f"the handset {self.name} has only curves (handsets.curves), and an audit or the "
            "mapper link needs a receiver's code. Use the mapper two-stage."
        )
