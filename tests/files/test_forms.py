"""Cell lists and traffic exports, as people and their tools write them."""

import gzip
import io
import os
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.errors import InputError
from netsim.files import grid
from netsim.files.cell_list import read_cell_list
from netsim.files.reading import Reading
from netsim.files.traffic_export import read_traffic_export

CELLS = (
    "Cell Name,Latitude,Longitude,Azimuth,TRX,BCCH,TCH "
    "list\nSüd-A,52.5,13.375,120,2,12,40\n007,52.51,13.4,omni,3,14,42 44\n"
)
TRAFFIC = (
    "Start Time,Cell,TCH Traffic (Erl),TRX\n2026-03-14 09:00,Süd-A,1.125,2\n2026-03-14 "
    "17:00,Süd-A,7.5,2\n2026-03-14 09:00,007,,3\n"
)


def saved(tmp_path, content):
    path = tmp_path / "file.dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def cells(tmp_path, content, **reading):
    return read_cell_list(saved(tmp_path, content), Reading(**reading))


def traffic(tmp_path, content, **reading):
    return read_traffic_export(saved(tmp_path, content), Reading(**reading))


def workbook(text):
    def typed(value):
        if value.startswith("2026"):
            return datetime.fromisoformat(value)
        return (
            float(value) if value.replace(".", "").isdigit() and value[0] != "0" else value or None
        )

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me", "first"])
    sheet = book.create_sheet("GSM")
    for line in ["Network report", "", *text.splitlines()]:
        sheet.append(list(map(typed, line.split(","))))
    book.save(buffer)
    return buffer.getvalue()


def by_line(change):
    return lambda text: "\n".join(change(line.split(",")) for line in text.splitlines())


VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "decimal commas": lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": by_line(
        lambda fields: ",".join(f'"{field.replace(".", ",")}"' for field in fields)
    ),
    "other order": by_line(lambda fields: " | ".join(fields[::-1])),
    "upper-case header": lambda text: (
        text.split("\n", 1)[0].upper() + "\n" + text.split("\n", 1)[1]
    ),
    "titles and totals": lambda text: (
        "Report, week 11\n\n" + text.replace("\n", "\n,,\n") + "Total,,9,9\nTotal 3 Records\n"
    ),
    "units": lambda text: text.replace("\n", f"\n,,({'Erl' if 'Erl' in text else 'deg'}),\n", 1),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xlsx": workbook,
}


def test_a_clean_cell_list_and_a_clean_export_are_read_right(tmp_path):
    listed = cells(tmp_path, CELLS).cells
    assert list(listed["name"]) == ["Süd-A", "007"] and list(listed["carriers"]) == [[40], [42, 44]]
    assert listed["azimuth_deg"][0] == 120 and np.isnan(listed["azimuth_deg"][1])
    assert [np.diff(listed["x_m"])[0], np.diff(listed["y_m"])[0]] == pytest.approx(
        [1697.5, 1112.8], abs=1
    )
    hours = traffic(tmp_path, TRAFFIC).hours
    assert list(hours["carried_erl"].fillna(-1)) == [1.125, 7.5, -1] and hours["hour"][
        1
    ] == datetime(2026, 3, 14, 17)


@pytest.mark.parametrize("variant", VARIANTS.values(), ids=VARIANTS)
def test_any_usual_form_gives_the_same_result(tmp_path, variant):
    for text, read in (
        (CELLS, lambda content: cells(tmp_path, content).cells),
        (TRAFFIC, lambda content: traffic(tmp_path, content).hours),
    ):
        pd.testing.assert_frame_equal(
            *(read(each).drop(columns="row", errors="ignore") for each in (variant(text), text))
        )


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H:%M:%S",
        "%d-%b-%Y %H:%M",
        "%Y%m%d%H",
        "%Y-%m-%dT%H:%M:%S+01:00",
        "%Y/%m/%d %H:%M",
    ],
)
def test_any_usual_date_gives_the_same_hour(tmp_path, spelling):
    text = f"Time,Cell,Traffic\n{datetime(2026, 3, 14, 17):{spelling}},A,1\n"
    assert traffic(tmp_path, text).hours["hour"][0] == datetime(2026, 3, 14, 17)


@pytest.mark.parametrize(
    "text",
    [
        (
            "Start Time,Period (min),GCELL,CI,K3014:Traffic Volume on TCH (Erl),VAMOS Traffic "
            '(Erl),BSS Drop (Erl)\n3/14/2026 16:00,60,"LABEL=A, CellIndex=2",5,NIL,0,0\n3/14/2026 '
            '17:00,60,"LABEL=A, CellIndex=2",5,4,0,/0\n'
        ),
        "Date;Hour;BTS name;SDCCH traffic;TCH traffic\n14.03.2026;17;A;9;4\n",
        "Date,Cell,16:00,17:00,18:00\n2026-03-14,A,1,4,2\n",
        "Timestamp,Cell,Erlang\n2026-03-14 17:00,A,3\n2026-03-14 17:30,A,5\n",
    ],
)
def test_vendors_layouts(tmp_path, text):
    export = traffic(tmp_path, text)
    (peak,) = export.hours.nlargest(1, "carried_erl").to_dict("records")
    assert (*export.cells["name"], peak["hour"], peak["carried_erl"]) == (
        "A",
        datetime(2026, 3, 14, 17),
        4,
    )


def test_opencellid_is_counted_and_asks_for_a_filter(tmp_path):
    text = "radio,mcc,net,area,cell,unit,lon,lat\nGSM,262,2,801,5,,13.2,52.5\n"
    text += "LTE,262,2,801,6,,13.2,52.5\nGSM,260,1,7,5,,21.0,52.2\n"
    whole, one = cells(tmp_path, text), cells(tmp_path, text, only={"mcc": 260, "mnc": "01"})
    assert "1 LTE" in whole.account.notes[0] and "spans 2 networks" in whole.needs_filter
    assert (list(one.cells["name"]), one.cells["latitude"][0], one.needs_filter) == (
        ["260-1-7-5"],
        52.2,
        "",
    )


def test_positions_in_metres_and_in_minutes_and_columns_by_option(tmp_path):
    assert list(cells(tmp_path, "Cell;X;Y\nA;1.234,5;0\nB;2.000;10\n").cells["x_m"]) == [
        1234.5,
        2000,
    ]
    listed = cells(
        tmp_path,
        "Zelle;Breite;lon\nA;33°51'36\"S;151 12 E\n",
        columns={"name": "zelle", "latitude": "Breite"},
    ).cells
    assert (listed["latitude"][0], listed["longitude"][0]) == pytest.approx((-33.86, 151.2))


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (cells, CELLS.replace("007", "süd-a"), "row 3: the cell Süd-A is a duplicate of row 2"),
        (cells, CELLS.replace(",14,", ",1234,"), "row 3: ARFCN 1234 is impossible"),
        (cells, CELLS.replace("42 44", "42 300"), "row 3: ARFCN 300 is impossible"),
        (
            cells,
            CELLS.replace("52.51", "152.51"),
            "row 3: Latitude is 152.51, but it must be from -90 to 90",
        ),
        (cells, CELLS.replace("52.51", "NIL"), "row 3: the cell has no position"),
        (
            cells,
            CELLS.replace("Azimuth", "Lat"),
            "'Latitude' .* and 'Lat' .* could each be the latitude",
        ),
        (cells, "Cell,X,Y\nA,13.1,52.1\nB,13.2,52.2\n", "If they are degrees"),
        (cells, 'Cell,X,Y\nA,"1,234",0\n', "row 2: .*decimals or thousands"),
        (cells, TRAFFIC, "no column for 'latitude'"),
        (
            traffic,
            TRAFFIC.replace("2026-03-14", "03/04/2026"),
            "row 2: .*the day or the month may come first",
        ),
        (
            traffic,
            TRAFFIC.replace("17:00", "09:00"),
            "row 3: the cell Süd-A is a duplicate of row 2",
        ),
        (traffic, TRAFFIC.replace("7.5", "7,5"), "row 3: it has more fields than the header"),
        (traffic, TRAFFIC.replace("7.5", "-7.5"), "row 3: .* must be from 0"),
        (traffic, TRAFFIC.replace("7.5", "inf"), "row 3: .*not a number"),
        (traffic, "Day,Period,Cell,Traffic\n2026-03-14,1440,A,9\n", "hides the busy hour"),
        (traffic, "", "is empty"),
        (traffic, b"\x1f\x8b\x08junk", "damaged gzip"),
        (traffic, b"PK\x03\x04junk", "damaged workbook"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_is_ambiguous_or_wrong_is_named_with_its_row(tmp_path, read, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_the_order_of_day_and_month_can_be_given(tmp_path):
    text = TRAFFIC.replace("2026-03-14", "03/04/2026")
    assert [
        traffic(tmp_path, text, dates=order).hours["hour"][0].month
        for order in ("day-first", "month-first")
    ] == [4, 3]


@pytest.mark.parametrize(
    "packed", [gzip.compress(b" " * 9000), workbook(CELLS)], ids=["gzip", "xlsx"]
)
def test_the_size_limit_holds_after_unpacking(tmp_path, monkeypatch, packed):
    monkeypatch.setattr(grid, "LARGEST_SHEET_BYTES", 8000)
    with pytest.raises(InputError, match="unpacks to more than"):
        cells(tmp_path, packed)


SCRAPS = st.sampled_from(
    [
        b"",
        b",",
        b";",
        b"\n",
        b'"',
        b"-",
        b"1e999",
        b"\xff",
        b"\0",
        b"99",
        b":",
        b"/",
        b"NIL",
        b" ",
        b".",
        b"Total",
    ]
)


@settings(max_examples=int(os.environ.get("NETSIM_FUZZ_EXAMPLES", 150)))
@given(
    st.booleans(), st.lists(st.tuples(st.integers(0, 140), st.integers(0, 12), SCRAPS), max_size=4)
)
def test_a_mangled_file_is_read_or_refused_with_its_name(tmp_path_factory, is_list, edits):
    content = bytearray((CELLS if is_list else TRAFFIC).encode())
    for start, length, scrap in edits:
        content[start : start + length] = scrap
    try:
        found = (cells if is_list else traffic)(tmp_path_factory.getbasetemp(), bytes(content))
    except InputError as error:
        assert "file.dat" in str(error)
    else:
        assert (
            np.isfinite(found.cells[["x_m", "y_m"]]).all(axis=None)
            if is_list
            else found.hours["carried_erl"].min() >= 0
        )
