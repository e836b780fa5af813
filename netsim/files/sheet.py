"""A table with known columns, found among titles, totals and empty rows."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError, known_name, suggestion
from .grid import MOST_COLUMNS, MOST_ROWS, Grid, Row, grids_in
from .values import is_missing, parse_number

_HEADER_WITHIN = 60
_TOTALS = re.compile(
    r"((grand|sub) ?)?(totals?|sum|summary|summe|gesamt|average|all"
    r" cells)(\W*(\d+\W*)?(records?|rows?|cells?)?\W*)",
    re.IGNORECASE,
)


class Column(NamedTuple):
    """What a column may be called: regular expressions on `squeezed` headers, the best first."""

    names: Sequence[str]
    is_number: bool = False
    repeats: bool = False
    """Whether several columns, such as TCH1 and TCH2, add up to one list."""


@dataclass(frozen=True)
class Reading:
    """The user's answers to what a file leaves open."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """From a column's meaning to its header; an empty header leaves the column out."""
    only: Mapping[str, str | int] = field(default_factory=dict)
    """Keeps the rows with these values; the key `sheet` chooses a worksheet."""
    encoding: str | None = None
    dates: str | None = None
    """"day-first" or "month-first"."""


@dataclass
class Sheet:
    path: Path
    header: list[str]
    found: dict[str, list[int]]
    """From a column's meaning to its positions."""
    rows: list[Row]
    notes: list[str]

    def __contains__(self, meaning: str) -> bool:
        return meaning in self.found

    def understood(self) -> dict[str, str]:
        return {
            meaning: ", ".join(self.header[i] for i in at) for meaning, at in self.found.items()
        }

    def require(self, *meanings: str) -> None:
        for meaning in meanings:
            if meaning not in self:
                raise InputError(
                    f"{self.path}: no column for '{meaning}' among "
                    f"{', '.join(filter(None, self.header[:40]))}. "
                    f'Name it with --column "{meaning}=HEADER".'
                )

    def texts(self, meaning: str) -> list[str]:
        """Empty where the value, or the whole column, is missing."""
        at = self.found.get(meaning, [])
        if meaning == "name" and at:
            return [fields[at[0]] for _, fields in self.rows]
        return [
            " ".join(fields[i] for i in at if not is_missing(fields[i])) for _, fields in self.rows
        ]

    def numbers(
        self, meaning: str, low: float, high: float, parse: Callable[[str], float] = parse_number
    ) -> Floats:
        """NaN where the value, or the whole column, is missing."""
        texts, known = self.texts(meaning), {"": np.nan}
        for index, text in enumerate(texts):
            if text not in known:
                try:
                    known[text] = parse(text)
                except ValueError as error:
                    raise self.fault(
                        index, f"{self.understood()[meaning]} is '{text}': {error}"
                    ) from None
                if not low <= known[text] <= high:
                    raise self.fault(
                        index,
                        f"{self.understood()[meaning]} is {text}, but must be from {low:g} to "
                        f"{high:g}",
                    )
        return np.array([known[text] for text in texts], dtype=float)

    def keep(self, kept: Sequence[bool], why_not: str) -> None:
        if not all(kept):
            self.notes.append(
                f"{len(kept) - sum(kept)} row(s) of {self.path.name} are left out: {why_not}."
            )
            self.rows = [row for row, is_kept in zip(self.rows, kept, strict=True) if is_kept]
        if not self.rows:
            raise InputError(f"{self.path} has no rows to use. {' '.join(self.notes)}".strip())

    def keep_only(self, key: str, value: object, texts: Sequence[str]) -> None:
        def plain(text: str) -> str:
            return text.strip().casefold().lstrip("0")

        kept = [plain(text) == plain(str(value)) for text in texts]
        if not any(kept):
            raise InputError(
                f"{self.path}: no row has {key} = {value}. There are: "
                f"{', '.join(sorted(set(texts))[:20])}."
            )
        self.keep(kept, f"{key} is not {value}")

    def fault(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.path}, row {self.rows[index][0]}: {cause}")


def squeezed(header: str) -> str:
    """Lower-case letters and digits, without accents, a counter's number or a unit in brackets."""
    bare = re.sub(r"^[A-Za-z]{1,3}\d+[A-Za-z]?:", "", header)
    bare = re.sub(
        r"[(\[]\s*(m|deg\w*|°|number|mhz|min|wgs ?84|dd|decimal)\s*[)\]]",
        "",
        bare,
        flags=re.IGNORECASE,
    )
    return re.sub(r"[^a-z0-9%]", "", unicodedata.normalize("NFKD", bare.lower()))


def read_sheet(path: Path, columns: Mapping[str, Column], reading: Reading) -> Sheet:
    notes: list[str] = []
    named = {
        known_name("column", meaning, columns): header
        for meaning, header in reading.columns.items()
    }
    grid, start, header = _find_header(
        path, grids_in(path, reading.encoding, notes), columns, named, reading
    )
    found = _match(path, header, columns, named)
    sheet = Sheet(path, header, found, [], notes)
    numeric = [at[0] for meaning, at in found.items() if columns[meaning].is_number]
    sheet.rows = list(_data_rows(sheet, islice(grid.rows(), start + 1, None), numeric))
    sheet.keep([True] * len(sheet.rows), "")
    return sheet


def _find_header(
    path: Path,
    grids: list[Grid],
    columns: Mapping[str, Column],
    named: Mapping[str, str],
    reading: Reading,
) -> tuple[Grid, int, list[str]]:
    """The row, under any separator or in any worksheet, with the most columns that are known."""
    if "sheet" in reading.only and len(grids) > 1 and grids[0].is_worksheet:
        name = known_name(
            f"sheet in {path}", str(reading.only["sheet"]), [grid.name for grid in grids]
        )
        grids = [grid for grid in grids if grid.name == name]
    patterns = [re.compile("|".join(column.names)) for column in columns.values()]
    given, best = {header.casefold() for header in named.values() if header}, []

    def score(fields: list[str]) -> tuple[int, int]:
        names = [squeezed(text[:200]) for text in fields[:MOST_COLUMNS]]
        known = sum(any(map(pattern.fullmatch, names)) for pattern in patterns)
        filled = sum(map(bool, fields))
        return (known + sum(text.casefold() in given for text in fields)) * (filled > 1), filled

    faults = []
    for grid in grids:
        head: list[list[str]] = []
        try:
            head.extend(fields for _, fields in islice(grid.rows(), _HEADER_WITHIN))
        except InputError as error:
            faults.append(error)
        if scores := list(map(score, head)):
            start = scores.index(max(scores))
            best.append((max(scores), grid, start, head[start]))
    best.sort(key=lambda each: each[0], reverse=True)
    if not best or not best[0][0][1]:
        raise faults[0] if faults else InputError(f"{path} is empty")
    rivals = [
        grid.name for (known, _), grid, _, _ in best if known == best[0][0][0] and grid.is_worksheet
    ]
    if len(rivals) > 1 and best[0][0][0]:
        raise InputError(
            f"{path}: the sheets {' and '.join(rivals)} fit equally. Choose one with --only "
            "sheet=NAME."
        )
    if len(best[0][3]) > MOST_COLUMNS:
        raise InputError(f"{path} has more than the limit of {MOST_COLUMNS} columns")
    return best[0][1:]


def _match(
    path: Path, header: list[str], columns: Mapping[str, Column], named: Mapping[str, str]
) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for meaning, wanted in named.items():
        if wanted:
            found[meaning] = [
                i for i, text in enumerate(header) if text.casefold() == wanted.strip().casefold()
            ]
            if not found[meaning]:
                raise InputError(
                    f"{path} has no column '{wanted}'. {suggestion(wanted, filter(None, header))}"
                )
    names = [squeezed(text[:200]) for text in header]
    for meaning, column in columns.items():
        taken = {i for at in found.values() for i in at}
        for pattern in column.names if meaning not in named else ():
            if at := [
                i for i, name in enumerate(names) if i not in taken and re.fullmatch(pattern, name)
            ]:
                found[meaning] = at
                break
    for meaning, at in found.items():
        if len(at) > 1 and not columns[meaning].repeats:
            options = " and ".join(f"'{header[i]}' (column {i + 1})" for i in at)
            raise InputError(
                f"{path}: {options} could each be the {meaning}. Choose with --column "
                f'"{meaning}=HEADER".'
            )
    return found


def _data_rows(sheet: Sheet, rows: Iterator[Row], numeric: list[int]) -> Iterator[Row]:
    width, name_at = len(sheet.header), sheet.found.get("name", [0])[0]
    count, others = 0, []
    for number, fields in rows:
        if number > MOST_ROWS:
            raise InputError(f"{sheet.path} has more than the limit of {MOST_ROWS:,} rows")
        filled = [text for text in fields if text]
        fields += [""] * (width - len(fields))
        if not filled or fields[:width] == sheet.header:
            continue
        is_remark = len(filled) == 1 and (
            " " in filled[0] or not fields[name_at] or filled[0][0] in "#-="
        )
        is_units = not count and _holds_units(fields, numeric, bool(fields[name_at]))
        if (
            is_remark
            or is_units
            or _TOTALS.fullmatch(filled[0])
            or _TOTALS.fullmatch(fields[name_at])
        ):
            others.append(number)
        elif any(fields[width:]):
            raise InputError(
                f"{sheet.path}, row {number}: it has more fields than the header. Put quotation "
                "marks around values that hold the separator."
            )
        else:
            count += 1
            yield number, fields
    if others:
        sheet.notes.append(
            f"Left out of {sheet.path.name} as totals, units or remarks: row {listed(others)}."
        )


def _holds_units(fields: list[str], numeric: list[int], is_named: bool) -> bool:
    """Whether a row under the header holds units, or counters' codes, where numbers belong."""
    words = [text for text in (fields[at] for at in numeric) if not is_missing(text)]
    is_word = [re.fullmatch(r"[(\[]?([^\W\d]+|[°%])[)\]]?|[a-z]+_\w+", text) for text in words]
    return all(is_word) and (not is_named or len(words) == len(numeric) > 0)


def listed(items: Sequence[object], most: int = 8) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more
