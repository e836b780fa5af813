"""Power and SCPIR: from path gains alone (paper, V-B), and corrected by measurement reports."""

import numpy as np
from pydantic import Field

from netsim.contracts import Calls, Floats, Plugin, PowerBudget

# The assumed value of TS 45.008, 8.2.4.
_BER_OF_RXQUAL_0 = 0.0014


class _ByNeed(Plugin):
    """The least power that meets the FER target, over paths of the gain that `_gain_db` gives."""

    def _gain_db(self, calls: Calls, budget: PowerBudget) -> Floats:
        raise NotImplementedError

    def single(self, calls: Calls, budget: PowerBudget) -> Floats:
        snr_db = budget.required_snr_db(np.array([np.inf]))
        return _within_limits(budget.noise_dbm + snr_db - self._gain_db(calls, budget), budget)

    def pair(self, first: Calls, second: Calls, budget: PowerBudget) -> tuple[Floats, Floats]:
        first_db, second_db = self._gain_db(first, budget), self._gain_db(second, budget)
        # More SCPIR lowers the first user's need and raises the second's, so the larger of the
        # two is least where they are equal: where the SNRs differ as much as the gains do.
        grid_db = np.linspace(budget.min_scpir_db, budget.max_scpir_db, 49)
        own_db = np.minimum.accumulate(budget.required_snr_db(grid_db))
        partner_db = np.maximum.accumulate(budget.partner_required_snr_db(-grid_db))
        # The slight slope picks the mildest SCPIR where several are equally good.
        advantage_db = partner_db - own_db + 1e-6 * grid_db
        scpir_db = np.interp(second_db - first_db, advantage_db, grid_db)
        needs_db = np.maximum(
            budget.required_snr_db(scpir_db) - first_db,
            budget.partner_required_snr_db(-scpir_db) - second_db,
        )
        return _within_limits(budget.noise_dbm + needs_db, budget), scpir_db


class OpenLoop(_ByNeed):
    """The paper's: the least power that meets the FER target under an assumed interference."""

    compensation: float = Field(
        1.0,
        ge=0,
        le=1,
        description="dB less power for each dB of gain beyond what full power needs",
    )

    def _gain_db(self, calls: Calls, budget: PowerBudget) -> Floats:
        """A strong path comes with strong interference, so only a part of its surplus is real."""
        if self.compensation == 1:
            return calls.gain_db
        surplus_db = (calls.gain_db - _edge_gain_db(budget)).clip(0)
        return calls.gain_db - (1 - self.compensation) * surplus_db


class ClosedLoop(_ByNeed):
    """Learns from RXQUAL how far each call's interference is from the assumed one.

    A report tells the quality at a known earlier power, so the correction is estimated, not
    stepped towards, and the reports' delay cannot make it swing.
    """

    margin_db: float = Field(
        4.0, ge=-10, le=20, description="above the power that just meets the FER target"
    )
    start_db: float | None = Field(
        None, ge=-20, le=60, description="correction before a call's first report; else full power"
    )
    rise: float = Field(0.4, gt=0, le=1, description="weight of a report that asks for more power")
    fall: float = Field(0.2, gt=0, le=1, description="weight of a report that asks for less")

    def take_notes(self, calls: Calls, budget: PowerBudget) -> Floats:
        """Note 0 is the correction in dB."""
        surplus_db = calls.reported_power_dbm + calls.gain_db - budget.noise_dbm
        surplus_db -= budget.required_snr_db(calls.reported_scpir_db)
        # In Rayleigh fading the BER is about inversely proportional to C/I.
        raw_ber = _BER_OF_RXQUAL_0 * 2.0 ** calls.rxqual[:, 0]
        needed_db = surplus_db + 10 * np.log10(raw_ber / budget.target_raw_ber) + self.margin_db
        correction_db = self._correction_db(calls, budget)
        weight = np.where(needed_db > correction_db, self.rise, self.fall) * (
            calls.rxqual[:, 0] >= 0
        )
        notes = calls.notes.copy()
        notes[:, 0] = correction_db + weight * (needed_db.clip(-60, 100) - correction_db)
        return notes

    def _correction_db(self, calls: Calls, budget: PowerBudget) -> Floats:
        start_db = calls.gain_db - _edge_gain_db(budget) if self.start_db is None else self.start_db
        return np.where(np.isnan(calls.notes[:, 0]), start_db, calls.notes[:, 0])

    def _gain_db(self, calls: Calls, budget: PowerBudget) -> Floats:
        return calls.gain_db - self._correction_db(calls, budget)


def _edge_gain_db(budget: PowerBudget) -> Floats:
    """The path gain at which a call that is alone just needs full power."""
    return budget.noise_dbm + budget.required_snr_db(np.array([np.inf])) - budget.max_power_dbm


def _within_limits(power_dbm: Floats, budget: PowerBudget) -> Floats:
    return power_dbm.clip(budget.min_power_dbm, budget.max_power_dbm)
