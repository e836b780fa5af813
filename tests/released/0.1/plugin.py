"""One plugin of each kind, using all that the contracts of version 0.1 offer."""

from dataclasses import replace

import numpy as np

import netsim
from netsim import link


class Everything(netsim.Plugin):
    back_off_db: float = 0.0

    def detect(self, bursts):
        known = link.known_symbols(bursts)
        assert len(known) == 1 + bursts.aqpsk and len(bursts.partner_training) == 26
        training = np.broadcast_to(known, (len(bursts.samples), *known.shape))
        fit = link.prefilter(
            link.channel_filter(bursts.samples), training, slice(61, 87), ridge=0.1
        )
        return link.equalise(fit.observed, fit.response, known, 1)[:, 0]

    def pair_count(self, calls, channels, pairs):
        return max(0, calls - channels)

    def priority(self, calls):
        return calls.gain_db + calls.lot

    def may_pair(self, calls):
        return (calls.rxqual[:, 0] < 7) | (calls.rxlev[:, 0] > 40)

    def match(self, power_mw):
        return np.arange(len(power_mw)).reshape(2, -1).T

    def single(self, calls, budget):
        return np.full(len(calls.gain_db), budget.max_power_dbm - self.back_off_db)

    def pair(self, first, second, budget):
        scpir_db = (second.gain_db - first.gain_db).clip(budget.min_scpir_db, budget.max_scpir_db)
        return self.single(first, budget).clip(budget.min_power_dbm), scpir_db

    def take_notes(self, calls, budget):
        needs = (budget.required_snr_db, budget.partner_required_snr_db)
        columns = [need(calls.reported_scpir_db) + budget.noise_dbm for need in needs]
        return np.c_[*columns, calls.reported_power_dbm, calls.notes[:, 0] * budget.target_raw_ber]

    def frame_errors(self, bursts, frames, link, rng):
        assert bursts.details(frames[0]).power.ndim == 2 and link.channel and link.receiver
        raw_ber = link.tables.raw_ber(replace(bursts, noise=2 * bursts.noise))
        return link.tables.fer(link.codec, raw_ber, frames)

    def loss_db(self, paths):
        return 40 * np.log10(paths.distance_m) + 0 * paths.height_m * paths.frequency_mhz


@netsim.hookimpl
def netsim_receivers():
    return {"released": Everything}


@netsim.hookimpl
def netsim_strategies():
    return {"released": Everything}


@netsim.hookimpl
def netsim_matchers():
    return {"released": Everything}


@netsim.hookimpl
def netsim_power_controls():
    return {"released": Everything}


@netsim.hookimpl
def netsim_mappers():
    return {"released": Everything}


@netsim.hookimpl
def netsim_path_losses():
    return {"released": Everything}
