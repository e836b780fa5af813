"""From traffic exports as vendors and planners write them to a plan: right, or refused by cause."""

# One case to a line reads best, however long.
# ruff: noqa: E501

import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest

pytestmark = pytest.mark.usefixtures("no_report")

FILES = Path(__file__).parents[1] / "data" / "planners"
ERL, HOUR, OFFERED, TRX = "busy_hour_carried_erl", "busy_hour", "offered_erl", "trx_needed"


def planned(cli, source, options=""):
    """`source` is the name of a sample, or the text of a file."""
    if "\n" in source:
        Path("export.csv").write_text(source, "utf-8")
    elif not Path(source).exists():
        shutil.copy(FILES / source, source)
    name = "export.csv" if "\n" in source else source
    return cli("plan", "--traffic", name, *shlex.split(options), "--json")


def hourly(header, *rows, day="2026-03-02"):
    """One cell from 17:00 on."""
    lines = [f"{day} {17 + index}:00,A,{row}" for index, row in enumerate(rows)]
    return "\n".join([f"Start Time,Cell,{header}", *lines]) + "\n"


def day_of(header, usual, **special):
    rows = [f"2026-03-02 {hour}:00,A,{special.get(f'h{hour}', usual)}" for hour in range(24)]
    return "\n".join([f"Start Time,Cell,{header}", *rows])


RIGHT = [
    (",Current,,Planned 2026,\nCell,TRX,Traffic,TRX,Traffic\nA,2,6,5,20\n", "", {ERL: [6], "trx_now": [2]}),
    (",Full rate,Half rate\nCell,Traffic,Traffic\nA,6,3\n", "", {ERL: [9]}),
    ("Cell,Erl GSM,Erl DCS\nA,6,3\nB,4,\n", "--column 'traffic=Erl GSM + Erl DCS'", {ERL: [9, 4]}),
    ("Cell,Traffic,Traffic 900,Traffic 1800\nA,9,6,3\n", "", {ERL: [9]}),
    ("Cell,TFTRALACC,TFTRALSUB,TFNSCAN\nA,2160,720,360\n", "--column 'full_rate_traffic=TFTRALACC + TFTRALSUB'", {ERL: [8]}),
    ("Cell,Hour,Erl\nA,17:00-17:30,4\nA,17:30-18:00,8\n", "", {ERL: [6]}),
    ("Cell,Time,Erl\n" + "".join(f"A,2026-03-02 {h}:00-05:00,{h}\n" for h in (9, 10, 11)), "", {ERL: [11]}),
    ("Cell,Time,Erl\nA,2026-03-02T17:00:00-05:00,4\n", "", {ERL: [4]}),
    ("Hourly data export\nCell,KPI,17:00,18:00\nA,TCH Traffic (Erl),4,5\n", "", {ERL: [5]}),
    ("seizures_taken_as_erlang.csv", "", {ERL: [7.7, 19.5], TRX: [2, 4]}),
    ("seizure_counter_rivals_traffic.csv", "", {ERL: [7.7, 19.5]}),
    ("traffic_minutes.csv", "--period 60", {ERL: [6.2, 15.5]}),
    ("daily_sums_date_only.csv", "--period 60 --only 'cell name=Elm1'", {HOUR: ["2026-03-03"]}),
    ("chinese_erl_per_channel_taken.csv", "", {ERL: [19.5], TRX: [4]}),
    ("configured_beats_available_tch.csv", "", {OFFERED: [22.43], "blocking_now": [0.465], TRX: [5]}),
    ("partial_last_hour.csv", "", {HOUR: ["2026-03-02 17:00"], ERL: [6], TRX: [2], "flag": "in part"}),
    ("nokia_month_first_dots.csv", "--dates month-first", {HOUR: ["2026-03-04 18:00"]}),
    ("nokia_month_first_week.csv", "", {HOUR: ["2026-03-14 18:00"], ERL: [6.14]}),
    ("nokia_month_first_week.csv", "--dates month-first", {HOUR: ["2026-03-14 18:00"]}),
    ("hour_written_18.0.csv", "", {HOUR: ["2026-03-02 18:00"]}),
    ("configured_trxs_in_a_cell.csv", "", {"trx_now": [2], OFFERED: [14.32], TRX: [4]}),
    ("hr_usage_rate_and_available_tch.csv", "", {OFFERED: [25.96, 12.35], TRX: [5, 3], "flag": "uncertain"}),
    ("hr_usage_rate_and_available_tch.csv", "--column 'tch=Number of Available TCH'", {TRX: [5, 3]}),
    ("one_csv_in_zip.zip", "", {ERL: [7.7, 19.5]}),
    ("same_cell_id_two_bsc.csv", "", {ERL: [7.7, 19.5]}),
    ("minute_column_ignored.csv", "", {HOUR: ["2026-03-02 18:00"], ERL: [7]}),
    ("filter_traffic_by_bsc.csv", "--only BSC=B1", {"name": ["Elm1"]}),
    ("fr_and_hr_without_total.csv", "", {ERL: [15], TRX: [4]}),
    ("fr_and_hr_without_total.csv", "--column 'traffic=TCH FR Traffic (Erl)'", {ERL: [15], TRX: [4]}),
    ("ericsson_sts_raw.csv", "", {ERL: [4], TRX: [2]}),
    ("ericsson_sts_raw.csv", "--column traffic=TFTRALACC", {ERL: [4], TRX: [2]}),
    ("blocked_but_not_short.csv", "", {"blocking_now": [0.119, 0.019], TRX: [3, 1]}),
    ("clock_drift.xlsx", "", {HOUR: ["2026-03-30 17:00"], ERL: [30], TRX: [6]}),
    ("clock_change.csv", "", {HOUR: ["2026-10-25 17:00"], ERL: [20]}),
    ("hour_24_as_duration.xlsx", "", {ERL: [24]}),
    ("Cell,TRX,Traffic,TCH Blocking (%)\nA,4,9.93,51.69\n", "", {OFFERED: [20.55], "flag": "about 11 of"}),
    ("Cell,Traffic\nA,2.5\n", "", {TRX: [2]}),
    ("Cell,Traffic\nA,2.5\n", "--combined-ccch", {TRX: [1]}),
    # Languages
    ("Fecha;Hora;Celda;Tráfico SDCCH;Tráfico TCH (Erl);Nº de TRX\n14/03/2026;18;A;9;6,5;2\n", "", {ERL: [6.5], "trx_now": [2]}),
    ("Data;Hora;Célula;Tráfego de voz;Tráfego de dados\n14/03/2026;18h;A;6,5;90\n", "", {ERL: [6.5], HOUR: ["2026-03-14 18:00"]}),
    ("Date;Heure;Nom de la cellule;Trafic écoulé;Taux de blocage (%)\n14/03/2026;18h00;A;9;10\n", "", {OFFERED: [10]}),
    ("Datum;Uhrzeit;Zellenname;Sprachverkehr (Erl);Anzahl TRX\n14.03.2026;18.00;A;6,5;2\n", "", {HOUR: ["2026-03-14 18:00"], "trx_now": [2]}),
    ("开始时间,小区名称,全速率话务量,半速率话务量,载频数\n2026年3月14日 18时,A,4,5,2\n", "", {ERL: [9], HOUR: ["2026-03-14 18:00"]}),
    # Vendors
    ("Begin Time,End Time,SubnetWork ID,BTS Name,TCH total traffic number(erl)\n2026-03-02 18:00,2026-03-02 19:00,1,A,6\n", "", {ERL: [6]}),
    (hourly("AVE_BUSY_TCH,RES_AV_DENOM14", "900,180"), "", {ERL: [5]}),
    (hourly("CELTCHF_TFTRALACC,CELTCHF_TFNSCAN,CELTCHH_THTRALACC,CELTCHH_THNSCAN", "3600,360,0,0"), "", {ERL: [10]}),
    (hourly("K3014,K3024,K3034,K3010A,K3011A,S3655", "9,1,9,400,40,2"), "", {OFFERED: [10], "trx_now": [2]}),
    *((hourly("TFTRALACC,TFNSCAN", f'"{count}",360'), "", {ERL: [14]}) for count in ("5,040", "5.040", "5 040")),
    # Units
    (hourly("Call Minutes", 300, 360), "", {ERL: [6]}),
    (hourly("Traffic (s)", 3600, 18000), "", {ERL: [5]}),
    (hourly("Traffic (mErl)", 6500), "", {ERL: [6.5]}),
    (hourly("Load", 360), "--column traffic=Load/60", {ERL: [6]}),
    (hourly("One,Two", "2,3"), "--column 'traffic=One + Two'", {ERL: [5]}),
    ("Start Time,Cell,Traffic\n,,(min)\n2026-03-02 17:00,A,60\n2026-03-02 18:00,A,120\n", "", {ERL: [2]}),
    (hourly("TCH Traffic Foo (Erl)", 6), "", {ERL: [6]}),
    # Times
    *(
        (f"Date,Hour,Cell,Traffic\n2026-03-02,{hour},A,6\n", "", {HOUR: ["2026-03-02 18:00"]})
        for hour in ("1800", "18:00-19:00", "18-19", "6 PM", "6:00:00 PM", "H18", "18 Uhr", "0.75", "18:00:00")
    ),
    ("End Time,Cell,Traffic\n" + "".join(f"2026-03-02 {t},A,{e}\n" for t, e in (("17:15", 4), ("17:30", 4), ("17:45", 4), ("18:00", 8))), "", {HOUR: ["2026-03-02 17:00"], ERL: [5]}),
    ("Time,Cell,Traffic\n2026-10-25 02:00,A,5\n2026-10-25 02:00,A,7\n2026-10-25 03:00,A,1\n", "", {ERL: [7]}),
    ("Time,Cell,Traffic\n2026-03-02 17:30,A,5\n2026-03-02 18:30,A,7\n", "", {HOUR: ["2026-03-02 18:30"]}),
    ("Date,Cell,BH Traffic,Daily Traffic\n2026-03-02,A,6,70\n2026-03-03,A,8,75\n", "--busy-hour daily-mean", {ERL: [7]}),
    (hourly("Traffic", 5, 6) + "2026-03-02 18:00,A,6\n", "", {ERL: [6]}),
    (hourly("Traffic,Integrity", "5,100%", "9,25%"), "", {ERL: [5], "flag": "in part"}),
    (day_of("Traffic", 3, h18=9) + "\n2026-03-03 00:00,A,1\n", "--busy-hour daily-mean", {ERL: [9]}),
    # Outages and faults
    (day_of("Traffic,Available TRX", "9,4", h18="15,4", h23="5.9,1"), "", {ERL: [15], "trx_now": [4], TRX: [4]}),
    (day_of("Traffic,TRX,Available TRX", "9,4,4", h18="11.5,4,2"), "", {OFFERED: [14.32], "trx_now": [4]}),
    (day_of("Traffic,Available TCH,Blocking (%)", "9,29,0", h3="5.8,6,80"), "", {ERL: [9], "flag": "outage"}),
    (hourly("Traffic,TRX,Blocking (%)", "13,2,0"), "", {OFFERED: [13], "flag": "half rate"}),
    (day_of("Traffic,TRX", "5,4", h3="25,4"), "", {"flag": "far above"}),
    ("Cell,Traffic,TRX\nA,500.5,2\nB,3,2\nC,3,2\n", "", {TRX: [None, 2, 2], "flag": "check the counter"}),
    (hourly("Traffic", 5, "x", 4), "--skip-bad-rows", {ERL: [5], "flag": "skipped"}),
    ("Cell,RAT,Traffic\nA,2G,5\nB,3G,50\n", "", {"name": ["A"]}),
]  # fmt: skip

REFUSED = [
    ("Cell,Erl GSM,Erl DCS\nA,6,3\n", "Erl GSM + Erl DCS"),
    ("Cell,Traffic 900 (Erl),Traffic 1800 (Erl)\nA,6,3\n", "to add them"),
    ("Cell,Erl,TRX GSM,TRX DCS\nA,6,2,2\n", "TRX GSM + TRX DCS"),
    ("Cell,TFTRALACC,TFTRALSUB,TFNSCAN\nA,2160,720,360\n", "TFTRALACC + TFTRALSUB"),
    ("Cell,Hour,Erl\nA,08:00-20:00,4\n", "longer than an hour"),
    ("Cell,00:00-12:00,12:00-24:00\nA,4,5\n", "longer than an hour"),
    ("SDCCH Traffic (Erl)\nCell,17:00,18:00\nA,4,5\n", "not the carried speech traffic"),
    ("Cell,KPI,17:00,18:00\nA,TCH Seizures,40,50\n", "not the carried speech traffic"),
    ("Offered traffic by cell\nCell,Erl\nA,4\n", "not the carried speech traffic"),
    ("Cell,Traffic (Erl) [x10]\nA,40\n", "no column for 'traffic'"),
    ("daily_sums_date_only.csv", "daily sums"),
    ("traffic_minutes.csv", "--period 60"),
    ("nokia_month_first_dots.csv", "--dates month-first"),
    ("Time,Cell,Traffic\n2026-03-02 00:00,A,70\n2026-03-03 00:00,A,60\n", "daily sums"),
    ("Week,Cell,Traffic\n2026-W10,A,70\n", "daily sums"),
    ("Daily report\nCell,Traffic\nA,70\n", "daily sums"),
    ("Cell,2026-03-02,2026-03-03\nA,70,60\n", "daily sums"),
    ("Cell,Daily Traffic (Erl)\nA,70\n", "a sum over a day"),
    ("Time,Cell,Traffic\n" + "".join(f"2026-03-02 {h}:00,A,9\n" for h in (0, 6, 12, 18)), "every 6 hours"),
    ("Begin Time,End Time,Cell,Traffic\n2026-03-02 08:00,2026-03-02 20:00,A,9\n", "720 minutes"),
    (hourly("SDCCH Traffic (Erl),Data Traffic (MB)", "1,2"), "signalling traffic"),
    (hourly("Offered Traffic (Erl)", 5), "where carried traffic is needed"),
    (hourly("Traffic per TCH", 0.5), "per channel"),
    (hourly("Traffic Xyz", 50), "not known to be in Erl"),
    (hourly("Traffic", 248, 308), "counts of calls"),
    (hourly("Traffic (Erl),TRX", "90.5,2"), "cannot be the Erl of one hour"),
    (hourly("Call Minutes", 930, "1.240"), "decimals or thousands"),
    (hourly("TFTRALACC", 900), "TFNSCAN is missing"),
    (hourly("Traffic,HR Traffic", "6,9"), "of which it must be a part"),
    (hourly("Traffic,Planned TRX", "6,4"), "'Planned TRX' (4) looks like it"),
    (hourly("Traffic,Blocking", "6,0.38"), "per cent or a fraction"),
    (hourly("Traffic 900 (Erl),Traffic 1800 (Erl)", "6,4"), "Traffic 900"),
    (hourly("Traffic", 5, "x", 4), "--skip-bad-rows"),
    ("Cell,Layer,Traffic\nA,900,5\nA,1800,6\n", "differs in Layer"),
]  # fmt: skip


def short(value):
    return value[:40] if isinstance(value, str) else ""


@pytest.mark.parametrize(("source", "options", "right"), RIGHT, ids=short)
def test_an_export_gives_the_right_plan(cli, source, options, right):
    cells = planned(cli, source, options).json["cells"]
    for key, values in right.items():
        if key == "flag":
            assert values in cells[0]["flag"]
        else:
            assert [cell[key] for cell in cells] == pytest.approx(values, abs=0.006)


@pytest.mark.parametrize(("source", "cause"), REFUSED, ids=short)
def test_an_export_that_leaves_doubt_is_refused_with_its_cause(cli, source, cause):
    outcome = planned(cli, source)
    assert outcome.code == 2 and cause in outcome.err


@pytest.mark.parametrize("name", ["ericsson_sts_raw.csv", "hr_usage_rate_and_available_tch.csv"])
def test_the_printed_reading_gives_the_same_plan_again(cli, name):
    first = planned(cli, name).json
    assert planned(cli, name, first["reading"]).json["cells"] == first["cells"]


def test_unused_columns_and_guesses_are_listed(cli):
    summary = planned(cli, hourly("TCH Traffic Foo (Erl),Drops", "6,1")).json
    assert summary["unused_columns"] == {"traffic": ["Drops"]}
    assert summary["guessed_columns"] == {"traffic": ["traffic"]}


def test_a_cell_formatted_in_per_cent_holds_a_fraction(cli):
    book = openpyxl.Workbook()
    book.active.append(["Cell", "Traffic", "Blocking (%)"])
    book.active.append(["A", 8, 0.2])
    book.active["C2"].number_format = "0.0%"
    book.save("export.xlsx")
    assert planned(cli, "export.xlsx").json["cells"][0][OFFERED] == pytest.approx(10)
