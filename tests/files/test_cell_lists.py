"""Cell lists as tools, regulators and planners write them: right, or refused by cause."""

# One case to a line reads best, however long.
# ruff: noqa: E501

import shlex
import shutil
from pathlib import Path

import pytest
import xlwt

FILES = Path(__file__).parents[1] / "data" / "planners"
FAN = [10, 130, 250] * 2
BY_NUMBER = "--column name=1 --column latitude=2 --column longitude=3"

pytestmark = pytest.mark.usefixtures("no_report")


def read(cli, source, options=""):
    """`source` is the name of a sample, or the text of a file."""
    if "\n" in source:
        Path("list.csv").write_text(source, "utf-8")
    elif not Path(source).exists():
        shutil.copy(FILES / source, source)
    return cli("cells", "list.csv" if "\n" in source else source, *shlex.split(options), "--json")


def site(header, *rows):
    lines = [f"{'ABCD'[index]},50,8,{row}" for index, row in enumerate(rows)]
    return "\n".join([f"Cell,Lat,Lon,{header}", *lines]) + "\n"


RIGHT = [
    (site("TRX900,TRX 1800", "2,4", "3,"), "--column 'trx=TRX900 + TRX 1800'", {"trx": [6, 3]}),
    (site("BCCH,TCH1,TCH2,TCH3", "10,20,30,0", "12,22,0,0"), "", {"trx": [3, 2], "note": "empty places"}),
    (site("BCCH,TCH1,TCH2", "1020,1022,0", "12,22,24"), "", {"trx": [3, 3]}),
    (site("Antenna Height (cm)", "3000"), "", {"height_m": [30]}),
    ("Cell,Lat (DD.MMSS),Lon (DDMMSS)\nA,48.3,113600\n", "", {"latitude": [48.5], "longitude": [11.6]}),
    (",,,Current,Planned\nCell,Lat,Lon,TRX,TRX\nA,50,8,2,5\n", "", {"trx": [2]}),
    ("lte_sheet_beats_gsm.xlsx", "", {"name": ["Elm1", "Elm2", "Elm3"], "band": [900] * 3, "note": "not LTE"}),
    ("atoll_transmitters.txt", "", {"tilt_deg": [6] * 5, "first": {"name": "ElmA1", "carriers": [60, 80]}}),
    ("lte_by_band_column.csv", "", {"name": ["ElmA1", "ElmB1"], "note": "4 row(s)"}),
    ("sitefinder.csv", "--column name=Opref", {"height_m": [15] * 4, "band": [900, 1800] * 2}),
    ("tems_ant_direction.cel", "", {"azimuth_deg": FAN}),
    ("anatel.csv", "--column name=_id", {"azimuth_deg": FAN, "height_m": [50] * 6, "band": [1800] * 6}),
    ("non_bcch_list_dropped.csv", "", {"trx": [4] * 6, "first": {"carriers": [60, 80, 100]}}),
    ("hopping_list_taken_as_trx.csv", "", {"trx": [None] * 6}),
    ("repeated_identity.csv", "--skip-bad-rows", {"name": ["501", "502", "503"], "note": "row 4"}),
    ("uke_letter_between_degrees.csv", "", {"first": {"latitude": 48.10111, "longitude": 11.50833}}),
    ("no_header_row.cel", f"{BY_NUMBER} --column azimuth=4", {"azimuth_deg": FAN}),
    ("row_per_trx.csv", "", {"trx": [2] * 3, "bcch": [14, 18, 22]}),
    ("negative_azimuth.csv", "", {"azimuth_deg": FAN}),
    ("indoor_cell_height_zero.csv", "", {"height_m": [25] * 4 + [None, 25], "note": "row 6"}),
    ("one_cell_without_position.csv", "--skip-bad-rows", {"azimuth_deg": [10, 130, 250, 10, 250], "note": "row 6"}),
    ("ericsson_cna_dashes.txt", "", {"azimuth_deg": FAN, "first": {"latitude": 48.10014, "bcch": 10}}),
    ("chinese_cells_gbk.csv", "", {"tilt_deg": [6] * 6, "trx": [4] * 6, "note": "--encoding"}),
    ("dual_band_cell.csv", "", {"band": [900] * 6}),
    ("listed_plan_clashes.csv", "", {"note": "Elm1 and Elm3 (ARFCN 10, shared on one site), Elm1 and Elm3 (ARFCN 60, shared on one site), Elm1 and Elm2 (ARFCN 10, adjacent"}),
    ("hidden_sheet.xlsx", "", {"name": ["A1", "A2", "A3"], "trx": [4] * 3, "note": "Old (hidden)"}),
    ("merged_cells.xlsx", "", {"trx": [4] * 3, "height_m": [45] * 3}),
    ("arfcn_zero.csv", "", {"trx": [3, 4, 3]}),
    ("railway_band.csv", "", {"bcch": [960, 962]}),
    ("two_bands_in_a_cell.csv", "", {"first": {"band": 900, "carriers": [600, 604]}}),
    # Languages
    ("Nombre de celda;Latitud;Longitud;Acimut;Altura antena;Altitud;Inclinación eléctrica\nA;40,4;-3,7;90;25;650;4\n", "", {"first": {"longitude": -3.7, "azimuth_deg": 90, "height_m": 25, "tilt_deg": 4}}),
    ("Cellule;Latitude;Longitude;Azimut;Hauteur (m);Nb TRX;Bande\nA;48;2;90;25;3;DCS\n", "", {"first": {"trx": 3, "band": 1800, "height_m": 25}}),
    ("Zelle;Breitengrad;Längengrad;Hauptstrahlrichtung;Antennenhöhe;Status\nA;50;8;90;25;in Betrieb\nB;50;8;9;25;geplant\n", "", {"name": ["A"], "height_m": [25]}),
    ("SYSTEM;SITE;LAT;LON;CELL;CH;BSIC;DIR\nGSM;S;50;8;A;62;21;90\nUMTS;S;50;8;B;10700;;90\n", "", {"bcch": [62], "azimuth_deg": [90]}),
    # Forms
    (site("Height (ft)", 100), "", {"height_m": [30.48]}),
    (site("Azimuth Foo", 90), "", {"azimuth_deg": [90], "note": "as a guess"}),
    (site("BCCH,PCI", "10,", ",101"), "", {"name": ["A"]}),
    (site("Frequency (MHz)", 947.4, 1842.6, 2140), "", {"band": [900, 1800]}),
    (site("Technology", "GSM 1800", "LTE 1800"), "", {"band": [1800]}),
    (site("TRX", 2, 0), "", {"name": ["A"], "note": "no TRX"}),
    (site("Azimuth,BCCH,TCH list", "0,10,60-65", "120,14,60-65"), "", {"trx": [None] * 2}),
    (site("TRX,BCCH,MA List,HSN,MAIO", "3,10,60-65,17,0 3"), "", {"first": {"hsn": 17, "maios": [0, 3]}}),
    ("Cell,Lat,Lon,TRX ID,Frequency,Is Main BCCH\nA,50,8,0,44,No\nA,50,8,1,14,Yes\nB,50,8.1,2,20,Yes\n", "--column carriers=Frequency", {"trx": [2, 1], "bcch": [14, 20]}),
    ("Site,Sector,Lat,Lon,Azimuth\nS,1,50,8,0\nS,2,50,8,120\nT,1,50,8.1,0\n", "", {"name": ["S-1", "S-2", "T-1"]}),
    ("Cell,Lat Deg,Lat Min,Lat Sec,N/S,Lon Deg,Lon Min,Lon Sec,E/W\nA,33,30,36,S,70,15,0,W\n", "", {"first": {"latitude": -33.51, "longitude": -70.25}}),
    ('Cell,Coordinates\nA,"48.85, 2.35"\n', "", {"first": {"latitude": 48.85, "longitude": 2.35}}),
    ("Cell,Lat,Lon\nA,480604N,0113030W\n", "", {"first": {"latitude": 48.10111, "longitude": -11.50833}}),
    ("Cell,Lat,Lon\nA,4.8101E+01,1.15E1\n", "", {"first": {"latitude": 48.101, "longitude": 11.5}}),
    ("Cell,X (km),Y (km)\nA,1.5,2\nB,3,2\n", "", {"x_m": [1500, 3000]}),
    ("Cell,Lat,Lon\nA,50,8\nB,50.01,8\nC,50,8.01\nD,51,8\n", "", {"note": "D (row 5)"}),
    (site("Operator", "One", "Two"), "", {"note": "spans 2 networks"}),
]  # fmt: skip

REFUSED = [
    (site("TRX900,TRX 1800", "2,4"), "", "TRX900 + TRX 1800"),
    (",,,Planned 2026\nCell,Lat,Lon,TRX\nA,50,8,5\n", "", "Planned 2026 TRX"),
    (site("Azimuth (gon)", "100", "200"), "", "Azimuth (gon)"),
    ("Cell,Lat,Lon\nA,40 25 N,3 42 O\n", "", "write W or E"),
    ("Cell,Lat,Lon,E/O\nA,40.4,3.7,O\n", "", "write W or E"),
    ("repeated_identity.csv", "", "--skip-bad-rows"),
    ("one_cell_without_position.csv", "", "row 6"),
    ("no_header_row.cel", "", "has no header"),
    ("no_header_row.cel", "--column name=ElmA1 --column latitude=48.101", "has no header"),
    ("no_header_row.cel", BY_NUMBER, "--column azimuth=#4"),
    ("formulas_without_values.xlsx", "", "formulas without stored values"),
    (site("Yön", 10, 130, 250), "", "'Yön' (10, 130, 250) looks like it"),
    (site("Old Azimuth", 10), "", "'Old Azimuth'"),
    (site("Tower Height", 40), "", "'Tower Height'"),
    (site("Carriers", 4), "", "'Carriers'"),
    (site("Tilt,Electrical Tilt", "2,4"), "", "the whole tilt or the other part"),
    (site("Azimuth", 0.17, 2.27, 4.36), "", "radians"),
    (site("EARFCN", 1300), "", "not GSM"),
    (site("Band,BCCH", "GSM900,600"), "", "ARFCN 600 is impossible"),
    ("Cell,Lat,Lon,BCCH\nA,50,8,10\nA,50,8,14\nB,50,9,1\n", "", "duplicate of row 2"),
    ("Cell Lat Lon Azimuth Height\nA 50 8 10 25\nB 50 8 25\nC 50 8 90 25\n", "", "fewer than the header"),
    (site("Azimuth", "x", "y", 10), "--skip-bad-rows", "2 rows are so"),
]  # fmt: skip


def short(value):
    return value[:40] if isinstance(value, str) else ""


@pytest.mark.parametrize(("source", "options", "right"), RIGHT, ids=short)
def test_a_list_is_read_right(cli, source, options, right):
    summary = read(cli, source, options).json
    for key, values in right.items():
        if key == "note":
            assert values in " ".join(summary["warnings"])
        elif key == "first":
            for name, value in values.items():
                assert summary["cells"][0][name] == pytest.approx(value, abs=1e-5)
        else:
            assert [cell[key] for cell in summary["cells"]] == pytest.approx(values)


@pytest.mark.parametrize(("source", "options", "cause"), REFUSED, ids=short)
def test_a_list_that_leaves_doubt_is_refused_with_its_cause(cli, source, options, cause):
    outcome = read(cli, source, options)
    assert outcome.code == 2 and cause in outcome.err.replace('"', "")


def test_an_old_workbook_with_merged_cells_and_a_hidden_sheet(cli):
    book = xlwt.Workbook()
    for name, cells in (("Now", "AB"), ("Old", "XY")):
        sheet = book.add_sheet(name)
        for row, fields in enumerate(
            [["Cell", "Lat", "Lon", "TRX"], *([c, 50.5, 8] for c in cells)]
        ):
            for column, value in enumerate(fields):
                sheet.write(row, column, value)
        sheet.write_merge(1, 2, 3, 3, 4)
    sheet.visibility = 1
    book.save("list.xls")
    cells = read(cli, "list.xls").json["cells"]
    assert [(cell["name"], cell["latitude"], cell["trx"]) for cell in cells] == [
        ("A", 50.5, 4),
        ("B", 50.5, 4),
    ]
    assert read(cli, "list.xls", "--only sheet=old").json["cells"][0]["name"] == "X"


def test_every_column_is_used_or_listed_and_the_printed_reading_repeats_it(cli):
    first = read(cli, "atoll_transmitters.txt").json
    header = (FILES / "atoll_transmitters.txt").read_text("utf-8").splitlines()[0].split("\t")
    assert sorted([*first["columns"].values(), *first["unused_columns"]]) == sorted(header)
    assert read(cli, "atoll_transmitters.txt", first["reading"]).json["cells"] == first["cells"]


def test_offsets_locked_cells_and_omni_antennas_count(cli):
    text = "Cell,X,Y,DX (m),DY (m),Azimuth,Antenna Type,Admin State\nA,5000,9000,0,0,0,Panel,1\nB,5000,9000,200,-50,0,Omni 11 dBi,1\nC,8000,9000,0,0,90,Panel,3"
    first, second = read(cli, text).json["cells"]
    assert (second["x_m"] - first["x_m"], second["y_m"] - first["y_m"]) == (200, -50)
    assert (first["azimuth_deg"], second["azimuth_deg"]) == (0, None)
