"""Traffic exports: per-cell counters by the hour, or for the busy hour."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from .cell_list import MOST_TRX, NAME, TRX, cell_names
from .sheet import Column, Reading, Sheet, listed, read_sheet
from .values import date_orders, parse_time

_MOST_ERL = 999
_ERLANG = "(?=.*(traf|erl))"
_NOT_THE_TOTAL = (
    "(?!.*(sdcch|data|gprs|edge|pdch|vamos|osc|half|full|tch[fh]|amr|drop|offered|capacity"
    "|rate|ratio|share|%|^[hf]r|[hf]r(traf|erl|$)))"
)
COLUMNS = {
    "name": NAME,
    "half_rate_traffic": Column(
        (f"{_ERLANG}(?!.*(ratio|share|%|amr|vamos))(hr.*|.*(halfrate|tchh|hr(traf|erl|$)).*)",),
        True,
    ),
    "vamos_traffic": Column((f"{_ERLANG}(?!.*(ratio|share|%)).*(vamos|osc).*",), True),
    "traffic": Column(
        (
            f"{_ERLANG}{_NOT_THE_TOTAL}.*(tch|voice|speech|carried).*",
            f"{_ERLANG}{_NOT_THE_TOTAL}.*",
        ),
        True,
    ),
    "time": Column(
        ("(period)?(start|begin)(time|date|datetime)?|datetime|timestamp|resulttime|periodstart",)
    ),
    "date": Column(("date|day|datum|dateid",)),
    "hour": Column(("time|hour|hourid|hourofday|busyhour|bh|bhtime",)),
    "period": Column(("(granularity)?period(min|minutes|duration)?|granularity",)),
    "trx": TRX,
    "tch": Column(
        (
            "(configured|defined|n|num|noof|numberof)?tchs?(count|num|configured|defined)?|(traffic)?channels",
            "availabletchs?|tchavailable",
        ),
        True,
    ),
}

_HOUR_HEADER = re.compile(r"(.*[ T])?\d{1,2}:\d\d(:\d\d)?|[hH]?\d{1,2}[hH]?")


@dataclass(frozen=True)
class TrafficExport:
    path: Path
    hours: pd.DataFrame
    """A row per `name` and `hour` (NaT if the file has no times): `carried_erl`, `half_rate_erl`,
    `vamos_erl`, `trx` and `tch`, NaN where missing, and the file's first `row` for it."""
    columns: dict[str, str]
    notes: list[str]


def read_traffic_export(path: Path, reading: Reading) -> TrafficExport:
    sheet = read_sheet(path, COLUMNS, reading)
    if "traffic" not in sheet:
        _unfold_hours(sheet)
    sheet.require("name", "traffic")
    names = cell_names(sheet)
    spelling: dict[str, str] = {}
    samples = pd.DataFrame(
        {
            "name": [spelling.setdefault(name.casefold(), name) for name in names],
            "hour": _times(sheet, reading.dates),
            "row": [number for number, _ in sheet.rows],
            "carried_erl": sheet.numbers("traffic", 0, _MOST_ERL),
            "half_rate_erl": sheet.numbers("half_rate_traffic", 0, _MOST_ERL),
            "vamos_erl": sheet.numbers("vamos_traffic", 0, _MOST_ERL),
            "trx": sheet.numbers("trx", 0, MOST_TRX),
            "tch": sheet.numbers("tch", 0, 8 * MOST_TRX),
        }
    )
    _refuse_duplicates(sheet, samples)
    _refuse_daily_sums(sheet)
    if len(gaps := samples["row"][samples["carried_erl"].isna()].unique()):
        if samples["carried_erl"].isna().all():
            raise InputError(f"{path}: the column {sheet.understood()['traffic']} holds no values")
        sheet.notes.append(
            f"Traffic is missing, and not taken for zero, in row {listed(list(gaps))} of "
            f"{path.name}."
        )
    samples["hour"] = samples["hour"].dt.floor("h")
    by_hour = samples.groupby(["name", "hour"], dropna=False, sort=False)
    hours = by_hour.mean().assign(row=by_hour["row"].min()).reset_index()
    if len(hours) < len(samples):
        sheet.notes.append("Periods shorter than an hour are averaged over each clock hour.")
    return TrafficExport(path, hours, sheet.understood(), sheet.notes)


def _unfold_hours(sheet: Sheet) -> None:
    """Turn a column per hour into a row per hour."""
    at = [index for index, header in enumerate(sheet.header) if _HOUR_HEADER.fullmatch(header)]
    if len(at) >= 3:
        width = len(sheet.header)
        sheet.rows = [
            (number, [*fields[:width], sheet.header[i], fields[i]])
            for number, fields in sheet.rows
            for i in at
        ]
        sheet.header = [
            *sheet.header,
            "the headers",
            f"{sheet.header[at[0]]} to {sheet.header[at[-1]]}",
        ]
        sheet.found |= {"hour": [width], "traffic": [width + 1]}


def _times(sheet: Sheet, dates: str | None) -> pd.Series:
    meanings = [meaning for meaning in ("date", "time", "hour") if meaning in sheet][:2]
    parts = []
    for meaning in meanings:
        texts = sheet.texts(meaning)
        first_index = {text: index for index, text in reversed(list(enumerate(texts)))}
        day_first, moments = _is_day_first(sheet, first_index, dates), {}
        for text, index in first_index.items():
            try:
                moments[text] = parse_time(text, day_first)
            except ValueError as error:
                raise sheet.fault(
                    index, f"{sheet.understood()[meaning]} is '{text}': {error}"
                ) from None
        parts.append(pd.Series([moments[text] for text in texts], dtype="datetime64[s]"))
    if len(parts) < 2:
        return (
            parts[0]
            if parts
            else pd.Series(pd.NaT, index=range(len(sheet.rows)), dtype="datetime64[s]")
        )
    day, clock = parts
    return clock.where(
        clock.dt.year > 1900, day.dt.normalize() + (clock - pd.Timestamp("1900-01-01"))
    )


def _is_day_first(sheet: Sheet, first_index: dict[str, int], dates: str | None) -> bool:
    if dates not in (None, "day-first", "month-first"):
        raise InputError(f"--dates must be day-first or month-first, not '{dates}'")
    possible, open_text = {dates} if dates else {"day-first", "month-first"}, None
    for text, index in sorted(first_index.items(), key=lambda item: item[1]):
        if orders := date_orders(text):
            if not possible & orders:
                raise sheet.fault(
                    index,
                    f"the date '{text}' is not {possible.pop()}, as --dates or earlier rows say",
                )
            possible, open_text = possible & orders, open_text or text
    if len(possible) > 1 and open_text:
        raise sheet.fault(
            first_index[open_text],
            f"in '{open_text}' the day or the month may come first. Give --dates day-first or "
            "--dates month-first.",
        )
    return possible == {"day-first"}


def _refuse_duplicates(sheet: Sheet, samples: pd.DataFrame) -> None:
    again = samples.duplicated(["name", "hour"]).to_numpy()
    if again.any():
        index = int(again.argmax())
        name, hour = samples["name"][index], samples["hour"][index]
        same = (samples["name"] == name) & ((samples["hour"] == hour) | samples["hour"].isna())
        fix = (
            'name the column of times with --column "time=HEADER"'
            if pd.isna(hour)
            else "correct its time"
        )
        raise sheet.fault(
            index,
            f"the cell {name} is a duplicate of row {samples['row'][same].iloc[0]}. Delete one, or "
            f"{fix}.",
        )


def _refuse_daily_sums(sheet: Sheet) -> None:
    if re.search(r"busy|bh|peak", sheet.understood()["traffic"], re.IGNORECASE):
        return
    minutes = np.array(
        [
            float(text) if re.fullmatch(r"\d{1,6}", text, re.ASCII) else 0
            for text in sheet.texts("period")
        ]
    )
    # 3600, 1800 and 900 are seconds.
    if len(longer := np.flatnonzero((minutes > 60) & ~np.isin(minutes, (900, 1800, 3600)))):
        raise sheet.fault(
            int(longer[0]),
            f"the period is {minutes[longer[0]]:g} minutes, which hides the busy hour. Export "
            "hourly counters, or if these are busy-hour values, add --column period=",
        )
