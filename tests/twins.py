"""Slow, obvious numpy versions of the kernels. The link twins take whole batches, so the
benchmarks can race them."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtr

from netsim.link import Prefiltered
from netsim.link.front_end import _filter_taps, derotation
from netsim.mapping import ber_table, fer_table


def channel_filter(samples, bandwidth=1.0, roll_off=0.5):
    padded = np.pad(samples, ((0, 0), (8, 8)))
    taps = _filter_taps(bandwidth, roll_off)
    return sum(tap * padded[:, i : i + 328] for i, tap in enumerate(taps)) * derotation()


def prefilter(samples, symbols, span, *, taps=5, advance=-2, feedback_taps=2, ridge=1e-3):
    bursts, users, _ = symbols.shape
    window = samples[:, 12 + advance + 2 * np.arange(148)[:, None] + np.arange(taps)]
    inputs = np.stack([window.real, window.imag], axis=3).reshape(bursts, 148, -1)
    past = [np.roll(symbols, lag, axis=2).mT for lag in range(feedback_taps, -1, -1)]
    seen = np.concatenate([inputs, *past], axis=2)[:, span.start + feedback_taps : span.stop]
    count, size, first = seen.shape[1], seen.shape[2], 2 * taps
    gram = (seen.mT @ seen).astype(float)
    diagonal = np.einsum("bii->bi", gram)
    diagonal[:, :first] += ridge * diagonal[:, :first].mean(axis=1, keepdims=True) / count
    diagonal[:, first:] = count + ridge * (np.arange(first, size) < size - users)
    factor = np.linalg.cholesky(gram)
    rows = np.linalg.inv(factor)[:, -users:] * np.sqrt(count / 2)
    weights = (rows[:, 0] + 1j * rows[:, 1] if users == 2 else rows[:, 0] + 0j).astype(np.complex64)
    observed = -(inputs @ weights[:, :first, None])[..., 0]
    response = weights[:, first:].reshape(bursts, -1, users)[:, ::-1].mT
    return Prefiltered(observed, response, np.einsum("bii->bi", factor)[:, -users:] ** 2 / count)


def either(cost, other):
    closeness = (1 - 0.28 * np.abs(cost - other)).clip(0)
    return np.minimum(cost, other) - 0.665 * closeness**2


def equalise(observed, response, known, memory):
    """BCJR with survivors' feedback, all bursts and branches at once."""
    bursts, users, taps = response.shape
    inputs, states, huge = 2**users, 2 ** (users * memory), np.float32(1e30)
    by_bit = response.mT.reshape(bursts, 1, -1)
    branch = np.arange(states * inputs)
    source, newest, target = branch >> users, branch % inputs, branch % states
    signs = 1 - 2 * (newest[:, None] >> np.arange(users) & 1)
    forward = [np.where(np.arange(states) == states - 1, 0, huge) * np.ones((bursts, 1), "f")]
    costs = []
    history = np.full((bursts, states), -1, np.int32)
    for k in range(known.shape[1]):
        words = history[:, source] & -states | source
        words = words * inputs + newest
        symbols = (1 - 2 * (words[..., None] >> np.arange(users * taps) & 1)).astype("f")
        error = observed[:, k, None] - (symbols * by_bit).sum(axis=2)
        costs.append(np.where((known[:, k] * signs >= 0).all(axis=1), np.abs(error) ** 2, huge))
        total = (forward[-1][:, source] + costs[-1]).clip(max=huge).reshape(bursts, inputs, states)
        best, words = total[:, 0], words.reshape(total.shape)
        history = words[:, 0]
        for way in range(1, inputs):
            history = np.where(total[:, way] < best, words[:, way], history)
            best = either(total[:, way], best)
        forward.append(best)

    def merged(values):
        result = values[..., 0]
        for index in range(1, values.shape[-1]):
            result = either(values[..., index], result)
        return result

    backward = np.zeros((bursts, states), "f")
    ratios = np.empty((bursts, users, known.shape[1]), "f")
    for k in reversed(range(known.shape[1])):
        by_input = merged((forward[k + 1] + backward).reshape(bursts, -1, inputs).mT)
        for user in range(users):
            minus = np.arange(inputs) >> user & 1 == 1
            # One user's two terms are the same one, in the kernel too.
            ratios[:, user, k] = merged(by_input[:, minus]) - merged(by_input[:, ~minus])
        backward = merged(
            (backward[:, target] + costs[k]).clip(max=huge).reshape(bursts, states, inputs)
        )
    return ratios


def convolve(symbols, response):
    return np.array([np.convolve(s, h)[: len(s)] for s, h in zip(symbols, response, strict=True)])


def raw_ber(tables, bursts):
    w0, w1, w2 = tables.weak_weights
    beside = bursts.adjacent * ber_table.ADJACENT_WEIGHT
    disturbance = bursts.dominant_gmsk + bursts.other_cochannel + bursts.noise + beside
    white = bursts.noise + w0 * bursts.weaker_cochannel
    white = white + w1 * bursts.weaker_adjacent / (1 + w2 * bursts.weaker_adjacent / disturbance)
    on_carrier = bursts.other_cochannel - bursts.weaker_cochannel + white
    total = bursts.dominant_gmsk + on_carrier + beside
    axes = [ber_table.SINR_DB, ber_table.REST_DB, ber_table.NOISE_AMPLITUDE, ber_table.ADJACENT_DB]
    ratios_db = 10 * np.log10(
        [bursts.wanted / total, (on_carrier + beside) / total, beside / on_carrier]
    )
    places = [ratios_db[0], ratios_db[1], np.sqrt(white / on_carrier), ratios_db[2]]

    def look_up(axes, table, places):
        clipped = [place.clip(axis[0], axis[-1]) for axis, place in zip(axes, places, strict=True)]
        return RegularGridInterpolator(axes, table.astype(float))(np.stack(clipped, axis=1))

    paired = look_up(
        [ber_table.SCPIR_DB, *axes], tables.quality_db[:-1], [bursts.scpir_db, *places]
    )
    quality_db = np.where(
        np.isinf(bursts.scpir_db), look_up(axes, tables.quality_db[-1], places), paired
    )
    return ndtr(-(10 ** (quality_db / 20)))


def fer(table, raw_ber, frames):
    mean, spread = raw_ber[frames].mean(axis=1), raw_ber[frames].std(axis=1)
    axes = [np.linspace(0, 1, nodes) for nodes in fer_table.SHAPE]
    places = np.c_[np.sqrt(2 * mean), spread / np.sqrt(mean * (0.5 - mean))].clip(0, 1)
    return 1 / (1 + np.exp(-RegularGridInterpolator(axes, table.astype(float))(places)))


def multiframe(config, call_table, heard, call):
    """What a call sends in each TDMA frame of a period, from TS 45.002, table 1a."""
    active, slots = heard.active, config.deployment.transceivers.slots
    time_slot, part = divmod(int(active.channel[call]), 3)
    levels = config.handsets.vamos_level[call_table["kind"][active.row]]
    partner = active.partner[call]
    shifted = partner >= 0 and levels[call] == 2 and (levels[partner] < 2 or partner < call)
    late = time_slot % slots % 2 if part == 2 else part
    own, moved = ((12, 13), (25, 24))[late]
    sent, traffic = {}, 0
    for frame in range(108):
        if frame % 13 == 12:
            if frame % 26 == own:
                sent[frame] = "SACCH"
            continue
        block = heard.calls.schedule.blocks[call, traffic // 4]
        what = [None, "SID" if part < 2 else None, "SID", "speech"][block]
        if what and part in (2, traffic % 2):
            sent[frame] = what
        traffic += 1
    swap = {own: moved, moved: own} if shifted else {}
    return {f + swap.get(f % 26, f % 26) - f % 26: what for f, what in sent.items()}


def burst_powers(config, call_table, heard, owner):
    """One call's bursts, from the list of calls alone: rows of wanted, SCPIR, dominant GMSK, other
    co-channel and adjacent power, and the sum of the GMSK interferers. Only the hopping and the
    fading are taken from the simulator."""
    calls, links, transceivers = heard.calls, heard.links, config.deployment.transceivers
    itemised, slots, power = heard.reception.itemised, transceivers.slots, config.scenario.power
    full_mw, me = 10 ** (power.max_dbm / 10), links.call[owner]
    trx_of_me, slot = divmod(calls.channel[me] // 3, slots)
    in_slot = np.flatnonzero(calls.channel // 3 % slots == slot)
    sends = {call: multiframe(config, call_table, heard, call) for call in in_slot}

    def sent(trx, frame):
        """The powers of the two subchannels."""
        speakers = [
            c for c in in_slot if calls.channel[c] // 3 // slots == trx and frame in sends[c]
        ]
        if len(speakers) < 2 and (
            transceivers.is_bcch[trx] or transceivers.is_reserved[trx * slots + slot]
        ):
            return [full_mw, 0]
        share = 1 / (1 + 10 ** (-calls.scpir_db[speakers] / 10))
        if len(speakers) < 2 and power.lone_speaker == "pair":
            share = 1
        return [*(calls.power_mw[speakers] * share), 0, 0][:2]

    frames = [
        frame
        for kind in ("speech", "SID", "SACCH")[: 3 if config.needs_reports else 1]
        for frame, what in sorted(sends[me].items())
        if what == kind and (frame < 104 or kind == "speech")
    ]
    mine = np.arange(*heard.reception.listed.first[owner : owner + 2])
    fading = itemised.by_link(mine).fading[:, :-6:3]
    loss_db = config.handsets.loss_db[call_table["kind"][heard.active.row[me]]]
    rows = []
    for frame, faded in zip(frames, fading, strict=True):
        carrier, gains = itemised.downlink.carrier[:, frame].astype(int), links.gain[owner] * faded
        background, adjacent = links.background[owner]
        cochannel = [(background, 0, 0)]
        for cell, gain in zip(links.cell[owner], gains, strict=True):
            for trx in np.flatnonzero(transceivers.cell == cell):
                one, other = gain * np.array(sent(trx, frame))
                if trx != trx_of_me and carrier[trx] == carrier[trx_of_me]:
                    cochannel.append((one + other, abs(one - other), one * (other == 0)))
                adjacent += (one + other) * (abs(carrier[trx] - carrier[trx_of_me]) == 1)
        totals, like_gmsk, gmsk = np.array(cochannel).T
        own = sent(trx_of_me, frame)
        rows.append(
            [
                gains[0] * sum(own) * 10 ** (-loss_db / 10),
                calls.scpir_db[me] if own[1] else np.inf,
                like_gmsk.max(),
                totals.sum() - like_gmsk.max(),
                adjacent,
                gmsk.sum(),
            ]
        )
    return np.array(rows).reshape(-1, 6).T


def path_gain_db(scenario, cells, place, cell):
    """Without shadowing, by trying each image of the site."""
    turns = np.exp(1j * np.pi / 3 * np.arange(6))
    images = cells.x_m[cell] + 1j * cells.y_m[cell] + np.r_[0, cells.wrap_m * turns]
    offset = min(complex(*place) - images, key=abs)
    distance_m = max(abs(offset), scenario.layout.min_distance_m)
    off_axis_deg = (90 - np.degrees(np.angle(offset)) - cells.azimuth_deg[cell] + 180) % 360 - 180
    pattern_db = np.nan_to_num(12 * (off_axis_deg / scenario.antenna.beamwidth_deg) ** 2)
    loss_db = 21 * np.log10(942.5 / 900) + (
        8.06 + 37.6 * np.log10(distance_m) + min(pattern_db, scenario.antenna.front_to_back_db)
    )
    return scenario.antenna.gain_dbi - loss_db


def strongest_links(config, downlink, cell, trx, gains):
    """The cells that a call hears one by one, and the mean power of the rest on its carriers and
    beside them. `gains` are those of its cell's `disturbers`, over the noise."""
    deployment, radio = config.deployment, config.scenario.radio
    usage = [set(row[row >= 0].tolist()) for row in deployment.transceivers.usage(radio.hopping)]

    def shared(other, apart):
        """For each TRX of that cell, how many of its carriers lie so far from one of the call's."""
        theirs = np.flatnonzero(deployment.transceivers.cell == other)
        return {t: sum(abs(a - b) == apart for a in usage[t] for b in usage[trx]) for t in theirs}

    others, exposure, sent = deployment.disturbers[cell], [], []
    for other in others:
        held = set().union(*(usage[t] for t in shared(other, 0)))
        exposure.append(
            sum(
                (a == b) + ber_table.ADJACENT_WEIGHT * (abs(a - b) == 1)
                for a in held
                for b in usage[trx]
            )
        )
        sent.append(
            [
                sum(
                    count * downlink.mean_mw[t] / len(usage[t])
                    for t, count in shared(other, apart).items()
                )
                for apart in (0, 1)
            ]
        )
    strength = (np.array(exposure) * gains)[: 3 * radio.interferers]
    heard = [k for k in np.argsort(-strength, stable=True)[: radio.interferers] if strength[k]]
    weights = deployment.stands_for[cell] - np.isin(np.arange(len(others)), heard)
    return others[heard], (weights * gains) @ np.array(sent) / len(usage[trx])


def handover_choice(levels_db, known, gains_db, memory, margin_db):
    """The new averages, and the column of the cell that is better by the margin, or 0."""
    levels_db = np.where(known[:, None], memory * levels_db + (1 - memory) * gains_db, gains_db)
    return levels_db, levels_db.argmax(axis=1) * (
        levels_db.max(axis=1) > levels_db[:, 0] + margin_db
    )
