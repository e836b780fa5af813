"""Receivers on the bursts of a recording, and their bit errors."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import option
from ..files.iq_samples import Recording
from ..files.sigmf_bursts import bit_text
from ..gsm.burst import PAYLOAD, PAYLOAD_BITS, payload_of
from ..gsm.constants import SYMBOL_RATE_HZ
from ..gsm.midambles import NAMES
from ..numerics.arrays import Floats, Ints, to_db
from ..numerics.intervals import UNKNOWN, Estimate, share_interval
from ..recording.bursts import FOUND, GIVEN, MISSED, SCHEDULED, Bursts
from ..recording.search import SURE
from ..recording.templates import quality_db
from .study import Study

# Neighbouring bursts fade together, so the interval is that of the means of so many stretches.
_STRETCHES = 30
_WEAK_SHARE = 0.05


def recording_study(
    recording: Recording, bursts: Bursts, soft: Mapping[str, Floats], about: dict[str, Any]
) -> Study:
    """`soft` has each receiver's soft bits (bursts, 148). The summary begins with the first."""
    rows, table = bursts.rows, _table(recording, bursts)
    is_missed, is_known = (rows["status"] == MISSED).to_numpy(), (rows["known"] >= 0).to_numpy()
    is_compared, receivers = is_known & ~is_missed, []
    sent = bursts.bits[rows["known"].to_numpy()[is_known]][:, PAYLOAD]
    for name, values in soft.items():
        wrong = ((payload_of(values[is_known]) < 0) != sent).astype(np.float32)
        wrong[is_missed[is_known]] = 0.5
        errors = np.full(len(rows), np.nan)
        errors[is_compared] = wrong[~is_missed[is_known]].sum(axis=1)
        table[f"errors_{name}"] = pd.array(errors, dtype="Int64")
        receivers.append(
            {
                "receiver": name,
                "bit_errors": int(np.nansum(errors)),
                "raw_ber": _error_rate(wrong[~is_missed[is_known]]),
                "raw_ber_with_missed": _error_rate(wrong),
            }
        )
    for name, values in soft.items():
        hard = [bit_text(each) for each in values < 0]
        table[f"bits_{name}"] = np.where(is_missed, "", hard)
    counts = {status: int((rows["status"] == status).sum()) for status in (FOUND, SCHEDULED, GIVEN)}
    offsets_hz = rows["offset_hz"].dropna()
    findings = {
        **receivers[0],
        "receivers": receivers,
        **about,
        **counts,
        "compared": int(is_compared.sum()),
        "compared_bits": int(is_compared.sum()) * PAYLOAD_BITS,
        "missed": int(is_missed.sum()),
        "unmatched": int((~is_known).sum()),
        **dict.fromkeys(("outside", "cut_off", "other_codes"), 0),
        "period_symbols": math.nan,
        "iq_swapped": False,
        "frequency_offset_hz": float(offsets_hz.median()) if len(offsets_hz) else math.nan,
        **bursts.findings,
    }
    findings["warnings"] = [*bursts.notes, *_cautions(bursts, findings)]
    return Study("recording", findings, {"bursts": table})


def _table(recording: Recording, bursts: Bursts) -> pd.DataFrame:
    rows = bursts.rows
    assert recording.rate_hz
    is_there = (rows["status"] != MISSED).to_numpy()
    power = np.square(np.abs(bursts.windows), dtype=float).mean(axis=1)
    return pd.DataFrame(
        {
            "status": rows["status"],
            "sample": (rows["place"] * recording.rate_hz / SYMBOL_RATE_HZ).round(2),
            "time_s": (rows["place"] / SYMBOL_RATE_HZ).round(8),
            "frequency_offset_hz": rows["offset_hz"].round(1),
            "training": NAMES[rows["midamble"]],
            "modulation": np.where(is_there, np.where(rows["aqpsk"], "AQPSK", "GMSK"), ""),
            "level_db": np.where(power > 0, to_db(power), np.nan).round(2),
            "quality_db": quality_db(rows["share"].to_numpy(float)).round(2),
            "known_burst": rows["known"].where(rows["known"] >= 0).astype("Int64"),
        }
    )


def _error_rate(wrong: Floats | Ints) -> Estimate:
    """From the errors (bursts, 114). A lone burst has its two halves for stretches."""
    if not len(wrong):
        return UNKNOWN
    units = wrong if len(wrong) > 1 else wrong.reshape(2, -1)
    stretches = np.array_split(units, min(len(units), _STRETCHES))
    errors = [each.sum(dtype=float) for each in stretches]
    return Estimate(*map(float, share_interval(errors, [each.size for each in stretches])))


def _cautions(bursts: Bursts, findings: dict[str, Any]) -> Iterator[str]:
    rows = bursts.rows
    if findings["missed"]:
        yield (
            f"{findings['missed']:,} known burst(s) were not found, and no fixed period tells "
            "where they lie. If they faded, raw_ber is too low; raw_ber_with_missed counts half "
            "of their bits as wrong. They may also lie beyond the recording's ends."
        )
    compared = rows[rows["known"] >= 0]
    is_dummy = findings["known_bits"] == "dummy bursts"
    if is_dummy and findings[FOUND] and (compared["share"] < SURE).mean() > _WEAK_SHARE:
        yield (
            "Many dummy bursts were barely found, so weaker ones are probably lost, and the BER "
            f"is too low. Only {option('bits')} tells which bursts were sent."
        )
    if is_dummy and compared.empty:
        yield f"No burst is a dummy burst, so there is no BER without {option('bits')}."
