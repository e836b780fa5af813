"""Cell lists: engineering sheets and OpenCelliD exports."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError, suggestion
from ..gsm.bands import ARFCN_RANGES, ARFCNS
from .sheet import Column, Reading, Sheet, read_sheet
from .values import parse_degrees, parse_large_number, parse_number, shown_decimal_mark

MOST_TRX = 32

NAME = Column(
    (
        "(gsm|2g)?cell(name|label)|gcell|geran?cell|segmentname",
        "cell|sectorname|name|btsname|label",
        "cellid|sectorid|objectname|object|moid|mo",
        "ci|cid|cellidentity",
    )
)
TRX = Column(
    (
        "(configured|installed|equipped|current|total|n|no|num|noof|nb|numberof)?(trxs?|transceivers)(count|num|no|number|qty|now|configured)?",
        "availabletrx.*",
    ),
    is_number=True,
)
COLUMNS = {
    "name": NAME,
    "latitude": Column(("(site|cell|antenna)?lat(itude)?(deg|dd|wgs84)?",), True),
    "longitude": Column(("(site|cell|antenna)?(lon|long|lng|longitude)(deg|dd|wgs84)?",), True),
    "x": Column(("(utm|pos)?(x|east|easting)(m|coord)?",), True),
    "y": Column(("(utm|pos)?(y|north|northing)(m|coord)?",), True),
    "azimuth": Column(
        (
            "(ant|antenna)?(azimuth|azimut|azi|az)(deg)?",
            "(antenna)?(bearing|direction|dir|orientation)(deg)?",
        )
    ),
    "trx": TRX,
    "bcch": Column(("bcch(no|arfcn|freq|frequency|channel|carrier)?", "arfcn")),
    "carriers": Column(
        (
            r"(tch|trx)(arfcn|freq|frequency|frequencies|carrier|list)s?\d*|(tch|trx)\d+|carriers|frequencies|arfcns|ma|malist|hoppinglist",
        ),
        repeats=True,
    ),
    "height": Column(("(ant|antenna)?height(agl)?m?",), True),
    "tilt": Column(("(total|ant|antenna)?(down)?tilt(deg)?",), True),
    "electrical_tilt": Column(("e(l|lec|lectrical)?(down)?tilt(deg)?",), True),
    "mechanical_tilt": Column(("m(ech|echanical)?(down)?tilt(deg)?",), True),
    "beamwidth": Column(("(ant|antenna|h|horizontal)?beam(width)?(deg)?|hbw|hpbw",), True),
    "band": Column(("(freq|frequency)?band", "(carrier)?layer")),
    "technology": Column(("radio|rat|tech|technology",)),
    "mcc": Column(("mcc",)),
    "mnc": Column(("mnc|net",)),
    "lac": Column(("lac|area",)),
}

_GSM = re.compile(r"(e-?)?gsm.*|2g.*|geran|gprs|edge|dcs.*|pcs.*|g ?\d{3,4}|", re.IGNORECASE)
_OTHER = re.compile(
    r"umts|[wh]?cdma|utran|lte|nr|[345]g|nb-?iot|hspa|wi|[uln] ?\d{3,4}|.?-?lte|td", re.IGNORECASE
)
_WIDEST_KM = 1000


@dataclass(frozen=True)
class CellList:
    path: Path
    cells: pd.DataFrame
    """`name`, `row`, `latitude`, `longitude`, `x_m`, `y_m`, `azimuth_deg`, `trx`, `band`, `bcch`,
    `carriers` (the other ARFCNs), `height_m`, `tilt_deg` and `beamwidth_deg`; NaN if not given."""
    columns: dict[str, str]
    """From each meaning to the header that was taken for it."""
    notes: list[str]
    needs_filter: str
    """Why the list cannot be simulated as one network; else empty."""


def read_cell_list(path: Path, reading: Reading, default_band: int = 900) -> CellList:
    sheet = read_sheet(path, COLUMNS, reading)
    sheet.require(
        "name",
        *(
            ("x", "y")
            if "latitude" not in sheet and ("x" in sheet or "y" in sheet)
            else ("latitude", "longitude")
        ),
    )
    _keep_gsm(sheet)
    for key, value in reading.only.items():
        if key != "sheet":
            sheet.keep_only(key, value, _values_for_filter(sheet, key, default_band))
    cells = pd.DataFrame({"name": _names(sheet), "row": [number for number, _ in sheet.rows]})
    cells = cells.assign(**_positions(sheet), **_antennas(sheet), **_carriers(sheet, default_band))
    return CellList(
        path,
        cells,
        sheet.understood(),
        list(dict.fromkeys(sheet.notes)),
        _needs_filter(sheet, cells),
    )


def cell_names(sheet: Sheet) -> list[str]:
    """Some exports bury the name, as in "LABEL=North1, CellIndex=27"."""
    label = re.compile(r"\b(?:label|cell ?name)=([^,;]+)", re.IGNORECASE)
    names = [
        found[1].strip() if "=" in text and (found := label.search(text)) else text
        for text in sheet.texts("name")
    ]
    if "" in names:
        raise sheet.fault(
            names.index(""),
            f"{sheet.understood()['name']} is empty. Name the cell, or delete the row.",
        )
    return names


def whole_numbers(sheet: Sheet, meaning: str, low: int, high: int) -> Floats:
    values = sheet.numbers(meaning, low, high)
    if len(broken := np.flatnonzero(values % 1 > 0)):
        raise sheet.fault(
            int(broken[0]),
            f"{sheet.understood()[meaning]} is {values[broken[0]]:g}, but must be a whole number",
        )
    return values


def _keep_gsm(sheet: Sheet) -> None:
    kinds = sheet.texts("technology")
    for index, kind in enumerate(kinds):
        if not (_GSM.fullmatch(kind) or _OTHER.match(kind)):
            raise sheet.fault(
                index,
                f"the technology '{kind}' is not known. Write GSM, or ignore the column with "
                "--column technology=",
            )
    others = Counter(kind.upper() for kind in kinds if not _GSM.fullmatch(kind))
    why = "not GSM (" + ", ".join(f"{count} {kind}" for kind, count in others.most_common()) + ")"
    sheet.keep([bool(_GSM.fullmatch(kind)) for kind in kinds], why)


def _values_for_filter(sheet: Sheet, key: str, default_band: int) -> list[str]:
    if key.lower() == "band":
        return [str(band) for band in _carriers(sheet, default_band)["band"]]
    if key.lower() in sheet:
        return sheet.texts(key.lower())
    for at, header in enumerate(sheet.header):
        if header.casefold() == key.casefold():
            return [fields[at] for _, fields in sheet.rows]
    raise InputError(
        f"{sheet.path} has no column '{key}' to filter by. "
        f"{suggestion(key, [*sheet.found, *sheet.header])}"
    )


def _names(sheet: Sheet) -> list[str]:
    names = cell_names(sheet)
    is_identity = all(name.isdigit() for name in names) and "lac" in sheet
    if is_identity and ("mcc" in sheet or len(set(names)) < len(names)):
        # A cell identity is unique only within its location area.
        parts = [sheet.texts(meaning) for meaning in ("mcc", "mnc", "lac") if meaning in sheet]
        names = ["-".join(each) for each in zip(*parts, names, strict=True)]
    first_row: dict[str, int] = {}
    for index, name in enumerate(names):
        if first_row.setdefault(name.casefold(), sheet.rows[index][0]) != sheet.rows[index][0]:
            raise sheet.fault(
                index,
                f"the cell {name} is a duplicate of row {first_row[name.casefold()]}. Delete or "
                "rename one.",
            )
    return names


def _positions(sheet: Sheet) -> dict[str, Floats]:
    unknown = np.full(len(sheet.rows), np.nan)
    if "latitude" in sheet:
        first = sheet.numbers("latitude", -90, 90, parse_degrees)
        second = sheet.numbers("longitude", -180, 180, parse_degrees)
        absent = np.isnan(first + second) | ((first == 0) & (second == 0))
    else:
        parse = partial(
            parse_large_number, decimal_mark=shown_decimal_mark(sheet.texts("x") + sheet.texts("y"))
        )
        first, second = (sheet.numbers(axis, -1e8, 1e8, parse) for axis in "xy")
        absent = np.isnan(first + second)
    if absent.any():
        raise sheet.fault(
            int(absent.argmax()), "the cell has no position. Give it one, or delete the row."
        )
    if "latitude" not in sheet:
        if max(np.ptp(first), np.ptp(second)) < 20 and np.ptp(first) + np.ptp(second):
            raise InputError(
                f"{sheet.path}: as metres, x and y put all cells within 20 m. If they are degrees, "
                "give --column longitude=HEADER --column latitude=HEADER."
            )
        return {"latitude": unknown, "longitude": unknown, "x_m": first, "y_m": second}
    from pyproj import Proj

    middle = np.degrees(np.angle(np.exp(1j * np.radians(second)).sum()))
    x_m, y_m = Proj(proj="aeqd", lat_0=float(np.median(first)), lon_0=float(middle), ellps="WGS84")(
        second.tolist(), first.tolist()
    )
    return {"latitude": first, "longitude": second, "x_m": np.array(x_m), "y_m": np.array(y_m)}


def _antennas(sheet: Sheet) -> dict[str, Floats]:
    def azimuth(text: str) -> float:
        return 361.5 if text.lower().startswith("omni") else parse_number(text)

    beamwidth_deg = sheet.numbers("beamwidth", 10, 360)
    azimuth_deg = sheet.numbers("azimuth", 0, 361.5, azimuth)
    omni = (beamwidth_deg == 360) | (azimuth_deg > 361)
    tilts = np.array(
        [sheet.numbers(f"{kind}_tilt", -45, 45) for kind in ("electrical", "mechanical")]
    )
    summed = np.where(np.isnan(tilts).all(axis=0), np.nan, np.nansum(tilts, axis=0))
    return {
        "azimuth_deg": np.where(omni, np.nan, azimuth_deg % 360),
        "beamwidth_deg": beamwidth_deg,
        "height_m": sheet.numbers("height", 2, 500),
        "tilt_deg": sheet.numbers("tilt", -45, 45) if "tilt" in sheet else summed,
    }


def _carriers(sheet: Sheet, default_band: int) -> dict[str, Any]:
    listed = zip(
        sheet.texts("band"),
        sheet.texts("bcch"),
        sheet.texts("carriers"),
        whole_numbers(sheet, "trx", 1, MOST_TRX),
        strict=True,
    )
    rows = []
    for index, (band_text, bcch_text, others_text, trx) in enumerate(listed):
        try:
            bcch, others = _arfcns(bcch_text), _arfcns(others_text)
            band = _band(band_text, bcch + others, default_band, sheet.notes)
            if len(bcch) > 1 or len(others) > 64:
                raise ValueError("a cell has one BCCH carrier and at most 64 others")
        except ValueError as error:
            raise sheet.fault(
                index,
                f"{error}. Correct it, or leave the columns out: --column bcch= --column carriers=",
            ) from None
        if others and not bcch:
            bcch = others[:1]
            sheet.notes.append("Where no BCCH is given, the first listed carrier is taken for it.")
        others = [arfcn for arfcn in others if arfcn not in bcch]
        if np.isnan(trx) and bcch and "carriers" in sheet:
            trx = min(1 + len(others), MOST_TRX)
            sheet.notes.append(
                "Where no TRX count is given, each listed carrier is taken for one TRX."
            )
        rows.append((trx, band, bcch[0] if bcch else np.nan, others))
    return dict(
        zip(("trx", "band", "bcch", "carriers"), map(list, zip(*rows, strict=True)), strict=True)
    )


def _arfcns(text: str) -> list[int]:
    arfcns: list[int] = []
    for part in filter(
        None,
        re.split(
            r"[\s,;|/&()\[\]]+",
            re.sub(r"[.,]0+\b(?![\d,])", "", text) if text.count(",") < 2 else text,
        ),
    ):
        if not (found := re.fullmatch(r"'?(\d{1,5})(?:-(\d{1,4}))?", part, re.ASCII)) or int(
            found[2] or found[1]
        ) < int(found[1]):
            raise ValueError(f"'{part}' is not an ARFCN")
        arfcns += range(int(found[1]), int(found[2] or found[1]) + 1)
    return list(dict.fromkeys(arfcns))


def _band(text: str, arfcns: list[int], default_band: int, notes: list[str]) -> int:
    spelled = text.lower().replace("dcs", "1800 ").replace("pcs", "1900 ")
    named = {int(band) for band in re.findall("1800|1900|850|900", spelled)}
    if len(named) > 1:
        raise ValueError(f"the band '{text}' is not one band")
    options = list(named) or [default_band, 900, 1800, 850]
    for band in options:
        if set(arfcns) <= set(ARFCNS[band]):
            if not named and (not arfcns or band >= 1800):
                notes.append(f"Cells whose band is not evident are taken to be at {band} MHz.")
            return band
    band = next((band for band in options if arfcns[0] in ARFCNS[band]), options[0])
    wrong = next(arfcn for arfcn in arfcns if arfcn not in ARFCNS[band])
    raise ValueError(f"ARFCN {wrong} is impossible: GSM {band} has {ARFCN_RANGES[band]}")


def _needs_filter(sheet: Sheet, cells: pd.DataFrame) -> str:
    codes = zip(sheet.texts("mcc"), sheet.texts("mnc"), strict=True)
    networks = Counter(
        tuple(code.lstrip("0") or code[:1] for code in each) for each in codes if any(each)
    )
    if len(networks) > 1:
        counts = ", ".join(
            f"{mcc}-{mnc} ({count})" for (mcc, mnc), count in networks.most_common(8)
        )
        mcc, mnc = networks.most_common(1)[0][0]
        return (
            f"{sheet.path.name} spans {len(networks)} networks: {counts}. To simulate it, filter it"
            f" to one: --only mcc={mcc} --only mnc={mnc}, or in a scenario layout.only = {{ mcc = "
            f"{mcc}, mnc = {mnc} }}."
        )
    away_km = (
        np.hypot(cells["x_m"] - cells["x_m"].median(), cells["y_m"] - cells["y_m"].median()) / 1000
    )
    if away_km.max() > _WIDEST_KM:
        return (
            f"{sheet.path.name}, row {cells['row'][away_km.argmax()]}: the cell lies "
            f"{away_km.max():,.0f} km from the middle of the others. Correct it, or filter the "
            "list with --only COLUMN=VALUE."
        )
    return ""
