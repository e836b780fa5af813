"""The bursts of a continuous recording: found, timed, corrected and matched with known bits."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..contracts import Receiver
from ..errors import InputError, listed, option
from ..files.iq_samples import Recording
from ..gsm.burst import BURST_BITS, TRAINING
from ..gsm.midambles import DUMMY, DUMMY_BURST, NAMES, PAIRS, midamble_of
from ..link.waveform import WINDOW_SAMPLES
from ..numerics.arrays import Complexes, Ints
from ..runtime.progress import Progress
from .acquisition import acquire
from .bursts import FOUND, MISSED, SCHEDULED, Bursts, Wishes
from .diagnosis import nothing_found
from .frequency import remaining_offset_hz
from .matching import Likeness, likenesses, timetable
from .reception import near_one, received
from .search import search
from .templates import MIDAMBLE, PAIR, best_fit, delay_symbols, is_partner_behind
from .tuner import Tuner

_SAME_PLACE_SYMBOLS = 74
_MOST_MISSED_PER_MATCH = 4


def tuners_of(recording: Recording, start: int, stop: int, carrier_hz: float) -> list[Tuner]:
    """One for each frequency at which the samples from `start` to `stop` were taken."""
    by_frequency: dict[float | None, list[tuple[int, int]]] = {}
    for capture in recording.captures:
        first, last = max(capture.start, start), min(capture.stop, stop)
        if first < last:
            spans = by_frequency.setdefault(capture.frequency_hz, [])
            if spans and spans[-1][1] == first and not capture.follows_gap:
                first = spans.pop()[0]
            spans.append((first, last))
    return [Tuner(recording, spans, carrier_hz) for spans in by_frequency.values()]


def stream_bursts(
    tuners: list[Tuner], wishes: Wishes, reference: Receiver, progress: Progress
) -> Bursts:
    """The `reference` receiver corrects the frequency and recognises known bits, so that every
    receiver under test gets the very same windows."""
    bits = wishes.known
    expected = np.empty(0, int) if bits is None else PAIRS[midamble_of(bits[:, TRAINING])]
    parts = [_found(tuner, expected, reference, progress) for tuner in tuners]
    if all(part is None for part in parts):
        raise InputError(nothing_found(tuners[0]))
    rows = pd.concat([part.assign(tuner=at) for at, part in enumerate(parts) if part is not None])
    rows = rows.sort_values("place", ignore_index=True)
    notes = list(_remarks(tuners, parts))
    findings: dict[str, Any] = {"cut_off": int((rows["certain"] & ~rows["whole"]).sum())}
    findings["iq_swapped"] = any(tuner.is_swapped for tuner in tuners)
    rows = rows[rows["whole"]].reset_index(drop=True)
    name, templates = tuners[0].recording.name, rows["template"].to_numpy()
    rows["midamble"] = wishes.user_of(templates)
    rows["aqpsk"] = wishes.has_partner(templates, rows["midamble"].to_numpy())
    present = listed(NAMES[np.unique(MIDAMBLE[templates[rows["certain"]]])])
    if not present:
        raise InputError(f"{name}: its only bursts are cut off by the ends of the recording")
    if bits is None:
        findings["other_codes"] = int((rows["certain"] & ~wishes.wants(templates)).sum())
        rows, bits = rows[rows["certain"] & wishes.wants(templates)].copy(), DUMMY_BURST[None]
        rows["known"] = np.where(rows["midamble"] == DUMMY, 0, -1)
        if rows.empty:
            raise InputError(
                f"{name}: no burst has the {option('training_code')} and "
                f"{option('training_set')} that are asked for. It holds: {present}."
            )
    else:
        rows = _with_known(rows, tuners, wishes, reference, findings, present)
    rows = rows.reset_index(drop=True)
    windows, is_there = _windows(rows, tuners), (rows["status"] != MISSED).to_numpy()
    fit = best_fit(near_one(windows), PAIRS[rows["midamble"]])
    rows["share"] = np.where(is_there, fit.share, np.nan)
    rows["is_behind"] = is_partner_behind(fit.template, rows["midamble"].to_numpy())
    if (rows["is_behind"] & rows["aqpsk"]).any():
        notes.append(
            "The partner is a quarter turn behind the user, and a receiver expects it ahead. So "
            "such bursts were handed over conjugated and backwards, training sequences included."
        )
    for at, tuner in enumerate(tuners):
        own = rows["tuner"] == at
        rows.loc[own, "offset_hz"] = tuner.in_file_hz(rows["offset_hz"][own].to_numpy())
    return Bursts(rows.drop(columns=["tuner", "certain", "whole"]), windows, bits, findings, notes)


def _found(
    tuner: Tuner, expected_pairs: Ints, reference: Receiver, progress: Progress
) -> pd.DataFrame | None:
    if (lock := acquire(tuner, expected_pairs, partial(progress, "Finding the carrier"))) is None:
        return None
    tuner.is_swapped = lock.is_swapped
    found, is_certain = search(
        tuner, lock.offset_hz, lock.pairs, partial(progress, "Finding bursts")
    )
    if not is_certain.any():
        return None
    places, offsets_hz = found.place, np.full(len(found.place), lock.offset_hz)
    places = places + delay_symbols(near_one(tuner.windows(places, offsets_hz)), found.template)
    is_whole = tuner.holds(places, BURST_BITS - 1)
    templates = found.template
    if (used := is_certain & is_whole).any():
        windows = near_one(tuner.windows(places[used], offsets_hz[used]))
        pools, rest_hz = remaining_offset_hz(windows, templates[used], reference)
        offsets_hz += np.interp(places, places[used][pools].mean(axis=1), rest_hz)
        # Without the offset, a partner shows more clearly.
        templates = best_fit(near_one(tuner.windows(places, offsets_hz)), PAIR[templates]).template
    columns = {"place": places, "status": FOUND, "offset_hz": offsets_hz, "template": templates}
    return pd.DataFrame(columns | {"certain": is_certain, "whole": is_whole})


def _with_known(
    rows: pd.DataFrame,
    tuners: list[Tuner],
    wishes: Wishes,
    reference: Receiver,
    findings: dict[str, Any],
    present: str,
) -> pd.DataFrame:
    """A row for each known burst, and among them the extra ones. Adds to `findings`."""
    bits = wishes.known
    assert bits is not None
    name, midambles = tuners[0].recording.name, midamble_of(bits[:, TRAINING])
    alike = _resemblances(rows, _windows(rows, tuners), midambles, wishes, reference)
    table = timetable(rows["place"].to_numpy(), alike, len(bits))
    matches = np.flatnonzero(is_matched := table.found >= 0)
    if not len(matches):
        raise InputError(
            f"{name}: none of its {rows['certain'].sum():,} bursts ({present}) carries any of the "
            f"known bits ({listed(NAMES[np.unique(midambles)])}). Are they another recording's?"
        )
    if len(table.turn) > 2 * len(bits) + _MOST_MISSED_PER_MATCH * np.isfinite(table.place).sum():
        raise InputError(f"{name}: the known bits are not in the order in which they were sent")
    # An unseen burst is taken to be like the nearest match.
    nearest = np.rint(np.interp(table.turn, matches, np.arange(len(matches)))).astype(int)
    sent = rows.iloc[table.found[matches[nearest]]].reset_index(drop=True)
    sent["known"], sent["place"] = table.turn % len(bits), table.place
    sent["status"] = np.select([is_matched, np.isfinite(table.place)], [FOUND, SCHEDULED], MISSED)
    sent["order"] = np.interp(table.turn, matches, table.place[matches])
    neighbours = midambles[sent["known"][matches[nearest]]]
    sent["midamble"] = midambles[sent["known"]]
    sent["aqpsk"] = wishes.has_partner(sent["template"].to_numpy(), neighbours)
    sent["aqpsk"] &= sent["midamble"] != DUMMY
    sent.loc[sent["status"] == MISSED, "offset_hz"] = np.nan
    is_inside = np.zeros(len(sent), bool)
    for at, tuner in enumerate(tuners):
        is_inside |= (holds := tuner.holds(table.place, BURST_BITS - 1))
        sent.loc[holds, "tuner"] = at
    is_outside = (sent["status"] == SCHEDULED) & ~is_inside
    findings |= {"outside": int(is_outside.sum()), "period_symbols": table.period}
    taken = np.r_[-np.inf, table.place[np.isfinite(table.place)], np.inf]
    after = taken.searchsorted(places := rows["place"].to_numpy())
    is_apart = np.minimum(taken[after] - places, places - taken[after - 1]) > _SAME_PLACE_SYMBOLS
    extra = rows[rows["certain"] & is_apart].assign(known=-1, order=lambda each: each["place"])
    joined = pd.concat([sent[~is_outside], extra]).sort_values("order", kind="stable")
    return joined.drop(columns="order")


def _resemblances(
    rows: pd.DataFrame, windows: Complexes, midambles: Ints, wishes: Wishes, reference: Receiver
) -> list[Likeness]:
    """An AQPSK burst may be either user's, so it is received as each that the known bits have."""
    templates, bits = rows["template"].to_numpy(), wishes.known
    assert bits is not None
    alike: list[Likeness] = [(np.empty(0, int), np.empty(0))] * len(rows)
    for midamble in np.unique(midambles):
        chosen = np.flatnonzero(PAIR[templates] == PAIRS[midamble])
        own = np.full(len(chosen), midamble)
        seen = templates[chosen]
        partner = wishes.has_partner(seen, own), is_partner_behind(seen, own)
        soft = received(reference, windows[chosen], own, *partner)
        found = likenesses(soft, bits, np.flatnonzero(midambles == midamble))
        for index, (known, gains) in zip(chosen, found, strict=True):
            alike[index] = np.r_[alike[index][0], known], np.r_[alike[index][1], gains]
    return alike


def _windows(rows: pd.DataFrame, tuners: list[Tuner]) -> Complexes:
    windows = np.zeros((len(rows), WINDOW_SAMPLES), np.complex64)
    for at, tuner in enumerate(tuners):
        own = ((rows["tuner"] == at) & rows["place"].notna()).to_numpy()
        windows[own] = tuner.windows(*rows.loc[own, ["place", "offset_hz"]].to_numpy().T)
    return windows


def _remarks(tuners: list[Tuner], parts: list[pd.DataFrame | None]) -> Iterator[str]:
    name = tuners[0].recording.name
    if any(tuner.is_swapped for tuner in tuners):
        yield f"{name} has I and Q swapped, which mirrors its spectrum. That was undone."
    if len(tuners) > 1:
        yield (
            f"{name} was taken at {len(tuners)} frequencies, and each was searched on its own. "
            f"{sum(part is None for part in parts)} of them had no bursts."
        )
