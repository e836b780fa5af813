"""A table of FER against mean C/I, from another simulator, a data sheet or `netsim link`."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, listed
from ..gsm.amr import codec
from ..numerics.arrays import Floats, Ints
from .grid import grids_in
from .reading import Reading
from .text_files import read_limited
from .values import Range, is_missing, parse_number
from .workbooks import tidy

_LARGEST_BYTES, _MOST_CURVES = 5_000_000, 200
# By meaning, a header's letters and digits once its unit is gone.
_HEADERS = {
    "codec": "codec|mode|amrmode",
    "scpir_db": "scpir",
    "interference": "interference|interferer|scenario|case",
    "level_db": "level|ci|cir|ci1|snr|cn",
    "fer": "fer|frameerrorrate|frameerasurerate",
    "fer_low": "ferlow",
    "fer_high": "ferhigh",
    "receiver": "receiver|handset",
    "interferer_training": "interferertraining",
    "channel": "channel|profile",
    "hopping": "hopping|fh|frequencyhopping",
    "speed_kmh": "speed",
}
_NEEDED = ("codec", "scpir_db", "interference", "level_db", "fer")
_COUNTS_OF_OUR_OWN = re.compile(r"frames|frame_errors|bursts|bits|bit_errors|raw_ber.*|")
_YES, _NO = (
    ("true", "yes", "1", "ideal", "on", "fh", "ifh", "idealfh"),
    ("false", "no", "0", "none", "off", "nofh"),
)

# Below it a published point rests on few frames, and above it no call is of use.
USEFUL_FER = (5e-4, 0.7)
# A measured curve may rise by so much where it is flat.
_CHANCE_RISE = 1.25


class Case(NamedTuple):
    """What a curve holds for."""

    codec: str
    scpir_db: float
    """Infinite for GMSK."""
    interference: str
    channel: str
    hopping: bool
    speed_kmh: float

    def __str__(self) -> str:
        modulation = "GMSK" if np.isinf(self.scpir_db) else f"SCPIR {self.scpir_db:g} dB"
        return f"{self.codec}, {modulation}, {self.interference}"


class Curve(NamedTuple):
    """Its points are in order of rising level."""

    case: Case
    level_db: Floats
    fer: Floats
    rows: Ints


def read_fer_curves(path: Path) -> tuple[list[Curve], list[str]]:
    """The curves, and notes on what was assumed or left out."""
    read_limited(path, _LARGEST_BYTES)
    notes: list[str] = []
    labels, rows = _table_in(path, notes)
    columns = _columns_of(labels, path)
    unused = [label for at, label in enumerate(labels) if at not in columns.values()]
    if unused := [label for label in unused if not _COUNTS_OF_OUR_OWN.fullmatch(label)]:
        notes.append(f"{path.name}: not used: {listed(unused)}.")
    if "dbm" in labels[columns["level_db"]].lower():
        raise InputError(f"{path}: {_NOT_DBM}")
    parsers = _parsers(is_per_cent="%" in labels[columns["fer"]])
    points: dict[Case, list[tuple[float, ...]]] = defaultdict(list)
    receivers, trainings = set(), set()
    for number, fields in rows.items():
        row = {}
        for meaning, at in columns.items():
            try:
                row[meaning] = parsers[meaning](fields[at])
            except ValueError as error:
                raise InputError(
                    f"{path}, row {number}: {labels[at]} is '{fields[at]}', but {error}"
                ) from None
        receivers.add(row.get("receiver", ""))
        trainings.add(row.get("interferer_training", "NONE"))
        fer = row["fer"]
        bounds = (fer if np.isnan(end := row.get(key, fer)) else end for key in _BOUNDS)
        points[_case_of(row, f"{path}, row {number}")].append(
            (row["level_db"], fer, *bounds, number)
        )
    if len(receivers) > 1:
        raise InputError(f"{path} has curves of {listed(sorted(receivers))}: keep those of one")
    if not 0 < len(points) <= _MOST_CURVES:
        raise InputError(f"{path} has {len(points)} curves, and may have 1 to {_MOST_CURVES}")
    assumed = [words for key, words in _ASSUMED.items() if key not in columns]
    if assumed:
        notes.append(f"{path.name}: the curves are taken to be {' and '.join(assumed)}.")
    if not trainings <= {"OTHER", "ANY"}:
        notes.append(
            f"{path.name}: interferers without training codes, as in MTS and DTS, flatter a "
            "handset, since a network's have them. For mic that lowers the FER by a third. Allow "
            "for it with handsets.loss_db; or, if they had codes, say other in a column "
            "interferer_training."
        )
    curves = [_curve(case, np.array(sorted(each)), path) for case, each in points.items()]
    _refuse_wrong_unit(curves, path, labels[columns["fer"]])
    return curves, notes


_BOUNDS = ("fer_low", "fer_high")
_ASSUMED = {
    "channel": "on the TU channel (there is no column channel)",
    "hopping": "with ideal hopping (there is no column hopping)",
}
_NOT_DBM = (
    "levels must be in dB over the interferer or the noise. From a level in dBm, subtract the "
    "noise in 270.8 kHz: -119.65 dBm plus the noise figure"
)


def _meaning(label: str) -> str | None:
    bare = re.sub(r"[^a-z0-9]", "", label.lower())
    bare = re.sub(r"(in)?(dbm|db|kmh)$", "", bare)
    return next((key for key, names in _HEADERS.items() if re.fullmatch(names, bare)), None)


def _table_in(path: Path, notes: list[str]) -> tuple[list[str], dict[int, list[str]]]:
    """The header that names the most meanings, and the rows below it by their numbers."""
    found = [
        (len(set(map(_meaning, fields)) - {None}), -at, -index, grid)
        for index, grid in enumerate(grids_in(path, Reading(), notes))
        for at, fields in enumerate(grid.head)
    ]
    if not found:
        raise InputError(f"{path} is empty")
    known, at, _, grid = max(found)
    sheets = {each[3].name for each in found if each[3].is_worksheet and each[0] >= len(_NEEDED)}
    if len(sheets) > 1:
        raise InputError(f"{path} has curves in {listed(sorted(sheets))}: put them in one sheet")
    table = [[tidy(str(field)) for field in row] for row in grid.table().to_numpy().tolist()]
    labels = table[-at]
    rows = {
        number: fields
        for number, fields in enumerate(table, 1)
        if number > 1 - at and any(fields) and fields != labels and fields[0][:1] != "#"
    }
    for number, fields in rows.items() if known >= len(_NEEDED) else ():
        if any(field and not label for field, label in zip(fields, labels, strict=True)):
            raise InputError(
                f"{path}, row {number} has a field without a header. Put a text with commas in "
                "quotation marks."
            )
    return labels, rows


def _columns_of(labels: list[str], path: Path) -> dict[str, int]:
    columns: dict[str, int] = {}
    for at, label in enumerate(labels):
        if (meaning := _meaning(label)) in columns:
            raise InputError(
                f"{path}: both '{labels[columns[meaning]]}' and '{label}' could be the {meaning}: "
                "keep one"
            )
        if meaning:
            columns[meaning] = at
    if missing := [meaning for meaning in _NEEDED if meaning not in columns]:
        raise InputError(
            f"{path} has no column {listed(missing)} among {listed(filter(None, labels), 20)}. It "
            f"needs a row for each point, with {', '.join(_NEEDED)}; scpir_db is empty for GMSK."
        )
    return columns


def _parsers(is_per_cent: bool) -> dict[str, Callable[[str], Any]]:
    def fer(text: str) -> float:
        share = parse_number(text.removesuffix("%").strip())
        share /= 100 if is_per_cent or text.endswith("%") else 1
        if not 0 <= share <= 1:
            raise ValueError(
                "a FER is a fraction from 0 to 1. If the column is in per cent, head it FER (%)"
            )
        return share

    def level_db(text: str) -> float:
        if not -60 <= (level := parse_number(text)) <= 80:
            raise ValueError(_NOT_DBM)
        return level

    def scpir_db(text: str) -> float:
        is_gmsk = is_missing(text) or text.lower() in ("gmsk", "inf")
        return np.inf if is_gmsk else Range(-30, 30)(text)

    def hopping(text: str) -> bool:
        if (word := text.lower().replace(" ", "")) not in _YES + _NO:
            raise ValueError("it must be true, for ideal hopping, or false")
        return word in _YES

    def codec_name(text: str) -> str:
        return codec(re.sub(r"(?i)^tch/|[-_]", "", text).replace(",", ".")).name

    return {
        "codec": codec_name,
        "scpir_db": scpir_db,
        "level_db": level_db,
        "fer": fer,
        **dict.fromkeys(_BOUNDS, lambda text: np.nan if is_missing(text) else fer(text)),
        "hopping": hopping,
        "speed_kmh": lambda text: np.nan if is_missing(text) else Range(0, 500)(text),
        **dict.fromkeys(("interference", "interferer_training", "channel"), str.upper),
        "receiver": str,
    }


def _case_of(row: Mapping[str, Any], where: str) -> Case:
    """A channel may bring its speed along, as TU50 does."""
    given = re.fullmatch(r"(.*?)[ -]?(\d+(\.\d+)?)?", row.get("channel", "TU"), re.DOTALL)
    assert given
    hopping, speed_kmh = row.get("hopping", True), row.get("speed_kmh", np.nan)
    speed_kmh = float(given[2]) if given[2] and np.isnan(speed_kmh) else speed_kmh
    if hopping or given[1].lower() == "static":
        speed_kmh = np.nan_to_num(speed_kmh)
    elif np.isnan(speed_kmh):
        raise InputError(f"{where}: a curve without hopping needs its speed_kmh")
    return Case(row["codec"], row["scpir_db"], row["interference"], given[1], hopping, speed_kmh)


def _curve(case: Case, points: Floats, path: Path) -> Curve:
    level_db, fer, low, high, numbers = points.T
    rows = numbers.astype(int)
    for at in np.flatnonzero(np.diff(level_db) == 0):
        raise InputError(
            f"{path}, rows {rows[at]} and {rows[at + 1]}: {case} has two points at "
            f"{level_db[at]:g} dB. Keep one curve for each case."
        )
    least = np.minimum.accumulate(high)
    for at in np.flatnonzero(low > np.maximum(_CHANCE_RISE * least, least + USEFUL_FER[0])):
        before = int(high[:at].argmin())
        raise InputError(
            f"{path}, row {rows[at]}: the FER of {case} rises, from {fer[before]:.3g} at "
            f"{level_db[before]:g} dB (row {rows[before]}) to {fer[at]:.3g} at {level_db[at]:g} "
            "dB. It must fall as C/I grows."
        )
    is_useful = (fer >= USEFUL_FER[0]) & (fer <= USEFUL_FER[1])
    if is_useful.sum() < 2 and fer.min() <= USEFUL_FER[1]:
        raise InputError(
            f"{path}, row {rows[0]}: {case} needs two or more points with a FER from "
            f"{USEFUL_FER[0]:.2%} to {USEFUL_FER[1]:.0%}, and has {is_useful.sum()}. Add points, "
            "and check whether the FER is a fraction or in per cent."
        )
    if fer[-1] > fer[0] > USEFUL_FER[0] and fer[-1] > 1.05 * fer[0]:
        raise InputError(
            f"{path}, row {rows[-1]}: the FER of {case} rises from its first point to its last. "
            "It must fall as C/I grows."
        )
    return Curve(case, level_db, fer, rows)


def _refuse_wrong_unit(curves: list[Curve], path: Path, label: str) -> None:
    """Curves are drawn around 1 %, so a file that lies wholly to one side has the other unit."""
    fer = np.concatenate([curve.fer for curve in curves])
    if fer[fer > 0].min(initial=1) > 0.03:
        raise InputError(
            f"{path}: no FER is below 3 %. If '{label}' is in per cent, head it FER (%); if not, "
            "add points down to 1 % or less."
        )
    if fer.max() <= 0.01:
        raise InputError(
            f"{path}: no FER is above 1 %. If '{label}' holds fractions, take the % out of its "
            "header; if not, add points above 1 %."
        )
