"""Power and SCPIR from path gains alone (paper, V-B)."""

import numpy as np

from netsim.arrays import Floats
from netsim.contracts import Calls, Plugin, PowerBudget


class OpenLoop(Plugin):
    """The paper's: the least power that meets the FER target under an assumed interference."""

    def single(self, calls: Calls, budget: PowerBudget) -> Floats:
        snr_db = budget.required_snr_db(np.array([np.inf]))
        return _within_limits(budget.noise_dbm + snr_db - calls.gain_db, budget)

    def pair(self, first: Calls, second: Calls, budget: PowerBudget) -> tuple[Floats, Floats]:
        # More SCPIR lowers the first user's need and raises the second's, so the larger of the
        # two is least where they are equal: where the SNRs differ as much as the gains do.
        grid_db = np.linspace(budget.min_scpir_db, budget.max_scpir_db, 49)
        own_db = np.minimum.accumulate(budget.required_snr_db(grid_db))
        partner_db = np.maximum.accumulate(budget.partner_required_snr_db(-grid_db))
        # The slight slope picks the mildest SCPIR where several are equally good.
        advantage_db = partner_db - own_db + 1e-6 * grid_db
        scpir_db = np.interp(second.gain_db - first.gain_db, advantage_db, grid_db)
        needs_db = np.maximum(
            budget.required_snr_db(scpir_db) - first.gain_db,
            budget.partner_required_snr_db(-scpir_db) - second.gain_db,
        )
        return _within_limits(budget.noise_dbm + needs_db, budget), scpir_db


def _within_limits(power_dbm: Floats, budget: PowerBudget) -> Floats:
    return power_dbm.clip(budget.min_power_dbm, budget.max_power_dbm)
