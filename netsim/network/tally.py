"""A replication's counters, by cell and by time, from which all estimates are ratios."""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Floats, Ints
from ..runtime.storage import Arrays

COUNTERS = (
    # Calls that arrived in the measured time, and what became of them.
    *("calls", "blocked", "ended", "dropped", "active"),
    # What happened in the measured time, whenever the call arrived.
    *("retries", "refusals", "waited", "left_queue", "wait_s", "admitted", "repairings", "drops"),
    *("channel_changes", "handovers", "handover_requests", "handovers_blocked"),
    *("censuses", "calls_counted", "paired_counted", "half_rate_counted"),
    # Callers in a queue or about to retry: at all censuses, and at those of the second half.
    *("backlog_counted", "backlog_counted_late"),
    *("frames", "errors", "bursts", "tx_mw", "own_mw", "pair_blocks", "both_talk", "neither_talks"),
    # Calls with evaluated speech, those begun in the warm-up included.
    *("judged", "satisfied"),
    *("link_lists", "cut_share", "placed", "misplaced"),
)
BY_HANDSET = ("frames", "errors", "judged", "satisfied")

TIME_BINS = 24
CI_EDGES_DB = np.arange(-10.0, 60.5, 0.5)
FER_EDGES = np.logspace(-5, 0, 101)


class Tally:
    """Time runs from 0 to `duration_s`; what happens before that is not counted. `group` is that
    of each cell; `groups`, `kinds` of handset and `codecs` are counts."""

    def __init__(
        self, group: Ints, groups: int, kinds: int, codecs: int, duration_s: float
    ) -> None:
        self._group, self._duration_s = group, duration_s
        self._by_cell = np.zeros((len(COUNTERS), len(group)))
        self._by_time = np.zeros((len(COUNTERS), TIME_BINS, groups))
        self._by_handset = np.zeros((len(BY_HANDSET), kinds))
        self._codec_frames = np.zeros(codecs)
        self._ci = np.zeros(len(CI_EDGES_DB) + 1)
        self._fer = np.zeros(len(FER_EDGES) + 1)

    def add(self, time_s: float | Floats, cell: Ints, **amounts: ArrayLike) -> None:
        counted = np.full(cell.shape, time_s >= 0)
        if not counted.any():
            return
        bins = (
            (np.asarray(time_s) * (TIME_BINS / self._duration_s) + 1e-9)
            .clip(0, TIME_BINS - 1)
            .astype(int)
        )
        groups = self._by_time.shape[2]
        when = bins * groups + self._group[cell]
        for name, amount in amounts.items():
            counter, weights = COUNTERS.index(name), counted * np.asarray(amount, dtype=float)
            self._by_cell[counter] += np.bincount(cell, weights, len(self._group))
            self._by_time[counter] += np.bincount(when, weights, TIME_BINS * groups).reshape(
                -1, groups
            )

    def add_codec_frames(self, codec: Ints, frames: Floats) -> None:
        self._codec_frames += np.bincount(codec, frames, len(self._codec_frames))

    def add_by_handset(self, kind: Ints, **amounts: ArrayLike) -> None:
        for name, amount in amounts.items():
            total = self._by_handset[BY_HANDSET.index(name)]
            total += np.bincount(kind, np.broadcast_to(amount, kind.shape), len(total))

    def add_distributions(self, fer: Floats, ci_db: Floats) -> None:
        self._ci += np.bincount(np.searchsorted(CI_EDGES_DB, ci_db), minlength=len(self._ci))
        self._fer += np.bincount(np.searchsorted(FER_EDGES, fer), minlength=len(self._fer))

    def arrays(self, lost_frames: float) -> Arrays:
        """At the end. Each handover, within a cell too, has cost `lost_frames`."""
        for counts in (self._by_cell, self._by_time):
            of = dict(zip(COUNTERS, counts, strict=True))
            # An attempt that is neither refused nor left waiting is admitted.
            decided = of["calls"] + of["retries"] - of["waited"] + of["left_queue"]
            of["admitted"][:] = decided - of["refusals"]
            of["errors"] += lost_frames * (of["channel_changes"] + of["handovers"])
            np.minimum(of["errors"], of["frames"], out=of["errors"], where=of["frames"] > 0)
        frames, errors = self._by_handset[:2]
        np.minimum(errors, frames, out=errors)
        return {
            "by_cell": self._by_cell,
            "by_time": self._by_time,
            "by_handset": self._by_handset,
            "codec_frames": self._codec_frames,
            "ci_histogram": self._ci,
            "fer_histogram": self._fer,
        }
