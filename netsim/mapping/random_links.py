"""Fading links of random make-up, really received and decoded. Both stages learn from them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..contracts import BurstDetails, BurstPowers, Receiver
from ..gsm.amr import Codec, codec
from ..gsm.constants import ADJACENT_WEIGHT
from ..gsm.control import CONTROL_CHANNELS, MESSAGE_BITS, ControlCode, control_code
from ..link.channel import Profile
from ..link.detection import soft_bits
from ..link.signals import as_received, random_bits, wanted_symbols
from ..link.synthesis import add_interferer, amplitude, as_if_zeros, error_rates
from ..link.waveform import transmit, white_noise
from ..numerics.arrays import Bools, Complexes, Floats, Ints, from_db
from ..runtime.storage import Arrays
from .ber_table import level_for_ber, look_up_ber
from .fer_table import STEADY_WAVELENGTHS, chance_of, fit_fer_table, look_up_log_odds
from .prediction import summed_interference

LINK_BURSTS, _LINK_FRAMES, _CANDIDATES = 16, 8, 64
# A candidate is the likeliest to be decoded if its chance of loss lies between these.
_TELLING_FER = (0.004, 0.03)

_OFFSETS = np.array([0, 0, 0, 1, 0, 0, 0, -1, 1, -1, 1, -1, 1, -1])
_FEW_SOURCES = 4
# Of the two GMSK interferers, the AQPSK one, the adjacent one, and noise.
_MAIN_SOURCE_CHANCES = (0.3, 0.0, 0.3, 0.1, 0.3)


def channel_code(name: str) -> Codec | ControlCode:
    """The code of a speech mode or of a control channel."""
    return control_code(name) if name in CONTROL_CHANNELS else codec(name)


def decode_random_links(
    receiver: Receiver,
    channel: Profile,
    stage_one: tuple[Floats, Floats],
    links: int,
    steady: bool,
    codes: Iterable[str],
    tellers: Iterable[str],
    rng: np.random.Generator,
) -> Arrays:
    """A quarter of the links are GMSK. `stage_one`, a table and its weights, only serves to put
    them at levels where some frames are lost, and to choose the telling frames.

    Returns `powers` (8, bursts) in the order of `BurstPowers`, the real `raw_ber` (bursts,),
    `frames` (frames, 8) of which a code of four bursts takes the first, and under each code's name
    whether each frame was lost. The frames of one link share its bursts. For each of `tellers`,
    which must be among `codes`, there are also `telling frames NAME` and `telling lost NAME`.
    """
    parts = [
        _received(receiver, channel, stage_one, count, aqpsk, steady, rng)
        for aqpsk, count in ((False, links // 4), (True, links - links // 4))
    ]
    powers, signed = np.hstack([part[0] for part in parts]), np.vstack([part[1] for part in parts])
    frames = random_frames(links, LINK_BURSTS, _LINK_FRAMES, 8, rng)
    found: Arrays = {"powers": powers, "raw_ber": error_rates(signed), "frames": frames}
    found |= {name: lost_frames(channel_code(name), signed, frames, rng) for name in codes}
    raw_ber = look_up_ber(*stage_one, BurstPowers(*powers))
    for name in tellers:
        stage_two = fit_fer_table(raw_ber, frames_of(found, name), found[name])
        chosen = _telling_frames(stage_two, raw_ber, codec(name).bursts_per_frame, rng)
        found[f"telling frames {name}"] = chosen.astype(np.int32)
        found[f"telling lost {name}"] = lost_frames(codec(name), signed, chosen, rng)
    return found


def _telling_frames(
    stage_two: Floats, raw_ber: Floats, depth: int, rng: np.random.Generator
) -> Ints:
    """Frames (frames, depth) like those that a link loses at about 1 % FER.

    Those have chances of loss from 1 to 50 %, while most of a random link's losses are nearly
    certain. A fit to the latter is up to 0.6 dB off, since some kinds of disturbance leave more to
    chance than others. The choice goes by predictions alone, so it does not bias the verdicts.
    """
    frames = random_frames(len(raw_ber) // LINK_BURSTS, LINK_BURSTS, _CANDIDATES, depth, rng)
    fer = chance_of(look_up_log_odds(stage_two, raw_ber, frames))
    low, high = _TELLING_FER
    return frames[rng.random(len(fer)) < fer / (fer + low) * high / (fer + high) * (1 - fer)]


def random_frames(
    groups: int, bursts: int, frames: int, depth: int, rng: np.random.Generator
) -> Ints:
    """(groups * frames, depth): distinct bursts for each frame, from its group's run of `bursts`.

    A group's `frames * depth` places must be a multiple of its bursts, which then serve equally.
    """
    shuffled = rng.random((groups, frames * depth // bursts, bursts)).argsort(axis=2)
    return (shuffled + bursts * np.arange(groups)[:, None, None]).reshape(-1, depth)


def joined(pieces: list[Arrays]) -> Arrays:
    """Several results of `decode_random_links` as one, with the codes of the last."""
    starts = np.cumsum([0, *(len(piece["raw_ber"]) for piece in pieces[:-1])])
    return {
        key: np.vstack([piece[key] + start for piece, start in zip(pieces, starts, strict=True)])
        if "frames" in key
        else np.hstack([piece[key] for piece in pieces])
        for key in pieces[-1]
    }


def frames_of(links: Arrays, code: str) -> Ints:
    """The bursts (frames, 4 or 8) on which that code was decoded."""
    return np.ascontiguousarray(links["frames"][:, : channel_code(code).bursts_per_frame])


def lost_frames(
    code: Codec | ControlCode, signed: Floats, frames: Ints, rng: np.random.Generator
) -> Bools:
    """Which frames the decoder loses, given their bursts' values from `as_if_zeros`.

    The codes are linear, so one code word serves all frames.
    """
    sent = random_bits(1, rng, code.speech_bits if isinstance(code, Codec) else MESSAGE_BITS)
    return code.lost_frames(signed, frames, sent)


def _received(
    receiver: Receiver,
    channel: Profile,
    stage_one: tuple[Floats, Floats],
    links: int,
    aqpsk: bool,
    steady: bool,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Powers (8, bursts) and signed soft values (bursts, 114), link after link."""
    bursts = links * LINK_BURSTS

    def faded(chosen: Bools) -> Complexes:
        if not steady:
            return channel.draw(int(chosen.sum()), rng)
        wavelengths = np.linspace(0, STEADY_WAVELENGTHS, LINK_BURSTS)
        return channel.draw_over_time(links, wavelengths, rng).reshape(bursts, -1)[chosen]

    parts = _few_sources(links // 2, rng), _many_sources(links - links // 2, steady, rng)
    mean_power, imbalance_db, noise = map(np.concatenate, zip(*parts, strict=True))
    samples, fading = white_noise(bursts, rng), np.ones_like(mean_power)
    samples.view(np.float32)[:] *= amplitude(noise)
    for source, offset in enumerate(_OFFSETS):
        sent = mean_power[:, source] > 0
        gains = faded(sent)
        fading[sent, source] = channel.burst_power(gains)
        gains *= amplitude(mean_power[sent, source])
        rows = np.flatnonzero(sent)
        add_interferer(samples, rows, gains, channel, imbalance_db[sent, source], offset, rng)

    gains = faded(np.ones(bursts, bool))
    # Power control often rests at an end of its range, so the ends get more than their share.
    scpir_db = _by_burst(rng.uniform(-15, 14, links).clip(-12, 12) + (0 if aqpsk else np.inf))
    payload = random_bits(bursts, rng)
    wanted = wanted_symbols(payload, scpir_db if aqpsk else None, rng)
    offsets = np.broadcast_to(_OFFSETS, fading.shape)
    details = BurstDetails(
        channel.burst_power(gains), mean_power * fading, fading, imbalance_db, offsets
    )
    unit = BurstPowers(details.wanted_fading, scpir_db, noise=noise, **summed_interference(details))
    # Fading spreads a hopping link's frames over the table. A steady one stays where it is put,
    # so many must be put at low BER, where a network's calls are.
    least, power = (0.1, 4) if steady else (0.15, 2)
    mean_ber = 0.3 * rng.uniform(least, 1, links) ** power
    level = level_for_ber(*stage_one, unit, mean_ber).repeat(LINK_BURSTS)
    transmit(wanted, amplitude(level) * gains, channel.delays_us, onto=(samples, np.arange(bursts)))
    soft = soft_bits(receiver, as_received(samples, aqpsk))
    powers = list(vars(replace(unit, wanted=level * unit.wanted)).values())[:8]
    return np.array(powers, dtype=np.float32), as_if_zeros(soft, payload)


def _few_sources(links: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Mean powers and imbalances (bursts, sources), and noise (bursts,), as on a quiet carrier.

    Half of the links have one source: a GMSK, an AQPSK or an adjacent interferer, or noise. The
    others add weaker ones of these, and a second GMSK interferer.
    """
    shape = (links, _FEW_SOURCES + 1)
    present = (rng.random(shape) < 0.5) & (rng.random((links, 1)) < 0.5)
    levels = present * from_db(rng.uniform(-25, 0, shape))
    levels[np.arange(links), rng.choice(shape[1], links, p=_MAIN_SOURCE_CHANCES)] = 1.0
    power, imbalance_db = np.zeros((links, len(_OFFSETS))), np.full((links, len(_OFFSETS)), np.inf)
    power[:, :_FEW_SOURCES] = levels[:, :-1] / ADJACENT_WEIGHT ** _OFFSETS[:_FEW_SOURCES]
    imbalance_db[:, 2], imbalance_db[:, 3] = 0.0, rng.choice([0.0, np.inf], links)
    return _by_burst(power), _by_burst(imbalance_db), _by_burst(levels[:, -1])


def _many_sources(
    links: int, steady: bool, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """The same, as in a loaded network: up to 6 co-channel and 8 adjacent cells at log-normal
    levels. With hopping, each burst meets other calls in them, or none."""
    shape, meetings = (links, len(_OFFSETS)), 1 if steady else LINK_BURSTS

    def of_link(low: float, high: float) -> Floats:
        return rng.uniform(low, high, (links, 1, 1))

    calls = (links, meetings, len(_OFFSETS))
    level_db = rng.normal(0, 7, shape)[:, None] + of_link(-15, 15) * abs(_OFFSETS)
    level_db = level_db + of_link(0, 8) * rng.standard_normal(calls)
    power = (rng.random(calls) < of_link(0.3, 1)) * from_db(level_db)
    imbalance_db = np.where(rng.random(calls) < of_link(0, 0.8), rng.uniform(0, 10, calls), np.inf)
    power, imbalance_db = (
        each.reshape(-1, shape[1]).repeat(LINK_BURSTS // meetings, axis=0)
        for each in (power, imbalance_db)
    )
    return power, imbalance_db, _by_burst(from_db(rng.uniform(-20, 10, links)))


def _by_burst(by_link: Floats) -> Floats:
    return by_link.repeat(LINK_BURSTS, axis=0)
