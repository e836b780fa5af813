"""A fair sample of the bursts that a network's calls meet, with their bits."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from ...contracts import BurstDetails, ReceivedBursts
from ...errors import InputError, option
from ...gsm.burst import BURST_BITS
from ...link.channel import Profile, profile
from ...link.from_powers import disturbance_and_gains
from ...link.labelled import Labelled, behind_front_end, gathered, require_common
from ...link.signals import User, random_bits, wanted_symbols
from ...link.waveform import WINDOW_SAMPLES, transmit
from ...network.calls.table import CallTable
from ...network.configuration import Configuration
from ...network.radio.period import Heard
from ...numerics.arrays import Complexes, Floats, Ints
from ...numerics.training_streams import FIRST_TRAINING_NUMBER, training_stream
from ...runtime.progress import Report
from ...runtime.storage import Arrays
from ..workspace import Workspace
from .replications import simulate

_PILOT_BURSTS, _BURSTS_AT_ONCE, _MOST_REPLICATIONS = 512, 4096, 1000
# So that one round of replications is nearly always enough.
_SURPLUS, _SPARE_BURSTS = 1.15, 32


@dataclass(frozen=True)
class _Order:
    config: Configuration
    aqpsk: bool
    user: User
    replication: int = 0
    chance: float | None = None
    """That a burst is tried. None in the pilot, which only tells how many bursts there are."""


def met_bursts(
    config: Configuration, count: int, aqpsk: bool, user: User, workspace: Workspace
) -> tuple[ReceivedBursts, Ints, list[str]]:
    """Bursts in random order that reach a receiver with this flag and this user's training;
    their bits; and warnings.

    Every such burst of the scenario's replications is as likely to be among them. The replications
    have numbers that no study reaches, and so other calls, places and fading.
    """
    pilot, label = _Order(config, aqpsk, user), f"Sampling {config.scenario.name}"
    simulation = config.scenario.simulation
    pieces: list[Arrays] = []
    tallies = [workspace.work(_sample, [pilot], ["pilot"], label)[0]["tally"]]
    while (missing := count - sum(len(piece["bits"]) for piece in pieces)) > 0:
        heard, tried, kept, _ = np.sum(tallies, axis=0)
        if not heard:
            raise InputError(
                "no call of this scenario received a burst: raise traffic.load_erl or "
                "simulation.duration_s"
            )
        require_common(kept / tried, aqpsk, f"of the scenario's bursts, for the {user} user")
        needed = _SURPLUS * (missing + _SPARE_BURSTS) / (kept / tried * heard / len(tallies))
        first, replications = len(tallies), max(simulation.replication_count, math.ceil(needed))
        if first + needed > max(_MOST_REPLICATIONS, 4 * simulation.replication_count):
            raise InputError(
                f"{count:,} bursts would take {first + needed:,.0f} replications of this scenario: "
                f"lower {option('count')}, or raise simulation.duration_s or traffic.load_erl"
            )
        orders = [
            replace(pilot, replication=number, chance=needed / replications)
            for number in range(first, first + replications)
        ]
        found = workspace.work(_sample, orders, [str(each.replication) for each in orders], label)
        pieces += found
        tallies += [piece["tally"] for piece in found]
    # The surplus is dropped evenly, and not from the last replication.
    rng = training_stream(simulation.seed, len(tallies))
    sizes = [len(piece["bits"]) for piece in pieces]
    stays = np.split(rng.permutation(sum(sizes)) < count, np.cumsum(sizes)[:-1])
    thinned = (
        Labelled(piece["samples"][rows], piece["bits"][rows])
        for piece, rows in zip(pieces, stays, strict=True)
    )
    *_, kept, mistaken = np.sum(tallies, axis=0)
    notes = [
        f"About {mistaken / kept:.0%} of these bursts are really {'GMSK' if aqpsk else 'AQPSK'}, "
        "which blind detection mistakes. For the true modulation alone, set "
        "handsets.blind_detection = false."
    ] * bool(2 * mistaken > kept)
    return *gathered(thinned, rng.permutation(count), aqpsk, user), notes


def _sample(order: _Order, report: Report) -> Arrays:
    """One replication's bursts; and the `tally` of those heard, tried, kept, and kept although
    they have the other modulation."""
    scenario = order.config.scenario
    rng = training_stream(scenario.simulation.seed, order.replication)
    channel = _UnseenChannel(**asdict(profile(scenario.radio.channel)), rng=rng)
    tally = np.zeros(4, int)
    found = [Labelled(np.empty((0, WINDOW_SAMPLES), np.complex64), random_bits(0, rng, BURST_BITS))]
    waiting: list[Arrays] = []

    def synthesise() -> None:
        """Many periods at once, since each interferer costs much the same for few bursts."""
        for is_paired, made in _received(order, _joined(waiting), channel, rng):
            found.append(made)
            tally[2:] += len(made.bits), len(made.bits) * (is_paired != order.aqpsk)
        waiting.clear()

    def listen(call_table: CallTable, heard: Heard) -> None:
        bursts, size = heard.reception.bursts, len(heard.reception.bursts.wanted)
        tally[0] += size
        chance = order.chance or _PILOT_BURSTS / max(tally[0], _PILOT_BURSTS)
        tried = np.flatnonzero(rng.random(size) < chance)
        tally[1] += len(tried)
        for start in range(0, len(tried), _BURSTS_AT_ONCE):
            rows = tried[start : start + _BURSTS_AT_ONCE]
            powers = {name: getattr(bursts, name)[rows] for name in ("wanted", "noise")}
            details = vars(heard.reception.itemised.strongest_first(rows))
            waiting.append(details | powers | {"own_scpir_db": bursts.scpir_db[rows]})
            if sum(len(each["wanted"]) for each in waiting) >= _BURSTS_AT_ONCE:
                synthesise()

    simulate(order.config, FIRST_TRAINING_NUMBER + order.replication, report, listener=listen)
    if waiting:
        synthesise()
    samples, bits = map(np.concatenate, zip(*found, strict=True))
    return {"samples": samples, "bits": bits, "tally": tally}


def _joined(parts: list[Arrays]) -> Arrays:
    """Bursts with fewer interferers than others get more, of no power."""
    width = max(part["power"].shape[1] for part in parts)

    def padded(array: Floats) -> Floats:
        return array if array.ndim == 1 else np.pad(array, ((0, 0), (0, width - array.shape[1])))

    return {name: np.concatenate([padded(part[name]) for part in parts]) for name in parts[0]}


def _received(
    order: _Order, tried: Arrays, channel: Profile, rng: np.random.Generator
) -> Iterator[tuple[bool, Labelled]]:
    """Those of the `tried` bursts that are as ordered, by whether they really have a partner."""
    handsets, is_paired = order.config.scenario.handsets, np.isfinite(tried["own_scpir_db"])
    # Half of a pair's bursts are the second user's, and a call that is alone has the first's code.
    fits = (is_paired & (rng.random(len(is_paired)) < 0.5)) == (order.user == "second")
    if not handsets.blind_detection:
        fits &= is_paired == order.aqpsk
    for paired in (False, True):
        if (chosen := fits & (is_paired == paired)).any():
            rows = {name: array[chosen] for name, array in tried.items()}
            wanted, noise, scpir_db = map(rows.pop, ("wanted", "noise", "own_scpir_db"))
            details = BurstDetails(**rows)
            samples, gains = disturbance_and_gains(wanted, noise, details, channel, rng)
            payload = random_bits(len(wanted), rng)
            sent = wanted_symbols(payload, scpir_db if paired else None, rng, order.user)
            made = Labelled(samples + transmit(sent, gains, channel.delays_us), sent.bits)
            detected = order.aqpsk if handsets.blind_detection else None
            yield paired, behind_front_end(made, order.user, handsets.impairments, detected, rng)


@dataclass(frozen=True)
class _UnseenChannel(Profile):
    """An audit picks its path gains from a fixed sample, which a receiver must not learn."""

    rng: np.random.Generator

    @cached_property
    def sorted_draws(self) -> tuple[Complexes, Floats]:
        gains = self.draw(1 << 16, self.rng)
        powers = self.burst_power(gains)
        return gains[powers.argsort()], np.sort(powers)
