"""Bursts that need no search: annotated by netsim, or cut out already."""

import numpy as np
import pandas as pd

from ..errors import InputError, option
from ..files.iq_samples import Recording
from ..files.known_bits import annotated_bits
from ..files.sigmf_bursts import MOST_BURSTS
from ..gsm.burst import TRAINING
from ..gsm.midambles import DUMMY, DUMMY_BURST, PAIRS, midamble_of
from ..link.waveform import LEAD, WINDOW_SAMPLES
from ..numerics.arrays import Ints
from .bursts import GIVEN, Bursts, Wishes
from .reception import near_one
from .search import WEAK
from .templates import best_fit


def cut_bursts(recording: Recording, wishes: Wishes) -> Bursts:
    """The windows as they are, with no correction. Window i has the known bits i."""
    starts, bits = _starts(recording), wishes.known
    if recording.annotations and bits is None:
        bits = annotated_bits(recording.annotations, recording.name)
    if bits is not None and len(bits) not in (1, len(starts)):
        raise InputError(
            f"{recording.name} has {len(starts):,} windows, but the known bits are those of "
            f"{len(bits):,} bursts. Give bits for each, or search with {option('windows', False)}."
        )
    windows = np.array([recording.read(start, start + WINDOW_SAMPLES) for start in starts])
    if bits is None:
        code = wishes.training_code
        fit = best_fit(near_one(windows), None if code is None else np.full(len(starts), code))
        midambles, bits = wishes.user_of(fit.template), DUMMY_BURST[None]
        known = np.where(midambles == DUMMY, 0, -1)
    else:
        known = np.arange(len(starts)) % len(bits)
        midambles = midamble_of(bits[known, TRAINING])
        fit = best_fit(near_one(windows), PAIRS[midambles])
    aqpsk = wishes.has_partner(fit.template, midambles)
    if recording.annotations and wishes.aqpsk is None:
        aqpsk = np.array([each["netsim:aqpsk"] for each in recording.annotations])
    rows = pd.DataFrame(
        {"place": starts / 2 + LEAD, "status": GIVEN, "offset_hz": np.nan, **fit._asdict()}
        | {"midamble": midambles, "aqpsk": aqpsk, "is_behind": False, "known": known}
    )
    doubts = (
        f"Most windows of {recording.name} hardly show their training sequence. Unless they are "
        "that weak, they are cut or turned otherwise than netsim's, or have other bits; "
        f"{option('windows', False)} searches for the bursts."
    )
    return Bursts(rows, windows, bits, notes=[doubts] * bool(np.median(fit.share) < WEAK - 0.1))


def _starts(recording: Recording) -> Ints:
    name, samples = recording.name, len(recording)
    for number, each in enumerate(recording.annotations, 1):
        start = each["core:sample_start"]
        if each.get("core:sample_count") != WINDOW_SAMPLES:
            raise InputError(f"{name}, annotation {number}: core:sample_count must be 328")
        if not isinstance(each.get("netsim:aqpsk"), bool):
            raise InputError(f"{name}, annotation {number}: netsim:aqpsk must be true or false")
        if not 0 <= start <= samples - WINDOW_SAMPLES:
            raise InputError(
                f"{name} is cut short: annotation {number} lies at sample {start:,} of {samples:,}"
            )
    if recording.annotations:
        return np.array([each["core:sample_start"] for each in recording.annotations])
    if samples % WINDOW_SAMPLES or samples > MOST_BURSTS * WINDOW_SAMPLES:
        raise InputError(
            f"{name} has {samples:,} samples, but {option('windows')} takes up to "
            f"{MOST_BURSTS:,} whole windows of {WINDOW_SAMPLES}"
        )
    return np.arange(0, samples, WINDOW_SAMPLES)
