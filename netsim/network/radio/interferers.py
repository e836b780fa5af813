"""Whom each call hears: its strongest cells one by one, and all the rest as a steady background."""

import numpy as np

from ...deployment.building import CANDIDATES_PER_INTERFERER, Deployment
from ...gsm.constants import ADJACENT_WEIGHT
from ...gsm.hopping import traffic_frame_number
from ...numerics.arrays import Floats, Ints
from ...scenario.infrastructure import Radio
from ..calls.table import Active, CallTable
from ..tally import Tally
from .transmission import ADJACENT, TOTAL, Downlink

_CALLS_AT_ONCE = 4096
_HOPPING = -1
# Traffic frames across the period, of both halves of a time slot.
_SAMPLED_FRAMES = traffic_frame_number(np.arange(0, 96, 7))


class Interferers:
    """Keeps the calls' `link_cell`, `link_gain` and `background` up to date. `exposure` is that of
    `Transmitters`."""

    def __init__(
        self,
        deployment: Deployment,
        radio: Radio,
        call_table: CallTable,
        tally: Tally,
        exposure: Floats,
    ) -> None:
        self._deployment, self._radio = deployment, radio
        self._call_table, self._tally, self._exposure = call_table, tally, exposure
        self._heard = call_table["link_cell"].shape[1] - 1
        self._is_cut = (
            deployment.disturbers.shape[1] > self._heard or (deployment.stands_for > 1).any()
        )
        lists = deployment.plan.hopping
        self._hopping_lists = np.full((len(lists), max(1, *map(len, lists))), -1)
        for cell, carriers in enumerate(lists):
            self._hopping_lists[cell, : len(carriers)] = carriers

    def update(self, active: Active, downlink: Downlink, time_s: float) -> None:
        """For the calls that are new, have moved, or have gone to other carriers."""
        call_table, deployment = self._call_table, self._deployment
        stale, carrier = ~call_table["linked"][active.row], np.full(len(active.row), _HOPPING)
        if self._is_cut:
            trx = active.channel // 3 // deployment.transceivers.slots
            fixed = deployment.transceivers.is_bcch[trx] | (self._radio.hopping == "none")
            carrier[fixed] = downlink.carrier[trx[fixed], 0]
            stale |= carrier != call_table["linked_carrier"][active.row]
        calls = np.flatnonzero(stale)
        by_row = None
        if self._is_cut and len(calls):
            mean_mw = downlink.sent_mw[:, _SAMPLED_FRAMES].mean(axis=(0, 1))
            by_row = np.c_[self._exposure, mean_mw[:, TOTAL], mean_mw[:, ADJACENT]]
        for start in range(0, len(calls), _CALLS_AT_ONCE):
            chosen = calls[start : start + _CALLS_AT_ONCE]
            rows, cell = active.row[chosen], active.cell[chosen]
            cells = np.c_[cell, deployment.disturbers[cell]]
            gain_db = deployment.propagation.gains_db(
                call_table["place_m"][rows], call_table["shadow_seed"][rows], cells
            )
            gain = np.exp(np.float32(np.log(10) / 10) * (gain_db - self._radio.noise_dbm))
            if by_row is not None:
                reaching = self._on_carriers(by_row, downlink, cell, carrier[chosen]) * gain[:, 1:]
                order = self._cut(rows, cell, reaching, time_s)
                cells, gain = (np.take_along_axis(each, order, 1) for each in (cells, gain))
            self._tally.add(time_s, cell, link_lists=1)
            call_table["link_cell"][rows], call_table["link_gain"][rows] = cells, gain
            call_table["linked"][rows], call_table["linked_carrier"][rows] = True, carrier[chosen]

    def _on_carriers(self, by_row: Floats, downlink: Downlink, cell: Ints, carrier: Ints) -> Floats:
        """(3, calls, disturbers): each disturber's exposure and its mean power on and beside a
        carrier, from `by_row` (rows of `downlink`, 3), averaged over the carriers of each call."""
        _, first, case = np.unique(
            cell * len(downlink.row_of) + carrier, return_index=True, return_inverse=True
        )
        lists, fixed = self._hopping_lists[cell[first]], carrier[first] != _HOPPING
        lists[fixed] = -1
        lists[fixed, 0] = carrier[first][fixed]
        others = self._deployment.disturbers[cell[first]]
        total = np.zeros((*others.shape, 3), dtype=np.float32)
        for column in lists.T[..., None]:
            total += by_row.take(downlink.row_of[column + 1, others] * (column >= 0), axis=0)
        total *= ((others >= 0) / (lists >= 0).sum(axis=1, keepdims=True))[..., None]
        return np.ascontiguousarray(total.transpose(2, 0, 1))[:, case]

    def _cut(self, rows: Ints, cell: Ints, reaching: Floats, time_s: float) -> Ints:
        """Store the background, and return the columns (calls, links) of the cells to keep."""
        deployment = self._deployment
        # Ranked by what a cell could send: one that is quiet just now may not stay so.
        strength, stands_for = reaching[0], deployment.stands_for[cell]
        strength[:, CANDIDATES_PER_INTERFERER * self._heard :] = -1
        strength[deployment.disturbers[cell] < 0] = -2
        order = np.argsort(-strength, axis=1)[:, : self._heard]
        every = np.einsum("pck,ck->pc", reaching[1:], stands_for)
        # A cell that is heard stays in the background only for the others that it stands for.
        stands_for[np.arange(len(rows))[:, None], order] -= 1
        rest = np.einsum("pck,ck->pc", reaching[1:], stands_for)
        self._call_table["background"][rows] = rest.T
        weights = np.array([1, ADJACENT_WEIGHT])
        self._tally.add(time_s, cell, cut_share=weights @ rest / (weights @ every).clip(1e-30))
        return np.c_[np.zeros(len(rows), int), 1 + order]
