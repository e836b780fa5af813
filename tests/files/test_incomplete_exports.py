"""Exports whose rows are sound one by one, and yet do not show each cell's busy hour once."""

import pandas as pd
import pytest

import netsim

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PROFILE = [0.1] * 7 + [0.5] * 9 + [0.9, 1.0, 0.9] + [0.5] * 5


@pytest.fixture
def plan(tmp_path):
    def planned(text, **options):
        (tmp_path / "export.csv").write_text(text, "utf-8")
        return netsim.plan(tmp_path / "export.csv", **options)

    return planned


def week(change=lambda cell, day, hour, erl: erl):
    """Cells A and B with 20 and 10 Erl at 17:00. A row whose `change` is None is left out."""
    rows = [
        f"2026-03-0{2 + day} {hour}:00,{cell},4,{erl}"
        for cell, peak in (("A", 20), ("B", 10))
        for day in range(7)
        for hour, share in enumerate(PROFILE)
        if (erl := change(cell, day, hour, peak * share)) is not None
    ]
    return "\n".join(["Start Time,Cell,TRX,TCH Traffic (Erl)", *rows])


@pytest.mark.parametrize("kind", ["daily-mean", "same-hour"])
@pytest.mark.parametrize(
    "is_off", [lambda day, hour: day < 4, lambda day, hour: day == 2 and 15 < hour < 20]
)
def test_time_off_the_air_is_not_averaged_in(plan, kind, is_off):
    text = week(lambda cell, day, hour, erl: 0 if cell == "A" and is_off(day, hour) else erl)
    cells = plan(text, busy_hour=kind).cells
    assert list(cells["busy_hour_carried_erl"]) == pytest.approx([20, 10])
    assert "off the air" in cells["flag"][0] and cells["flag"][1] == ""


def test_a_quiet_weekend_is_averaged_in(plan):
    text = week(lambda cell, day, hour, erl: erl / (10 if day > 4 else 1))
    cells = plan(text, busy_hour="daily-mean").cells
    assert cells["busy_hour_carried_erl"][0] == pytest.approx(104 / 7) and not any(cells["flag"])


@pytest.mark.parametrize("gap", [None, "NIL"])
def test_a_cell_without_its_likely_busy_hours_is_flagged(plan, gap):
    text = week(lambda cell, day, hour, erl: gap if cell == "A" and 15 < hour < 19 else erl)
    assert ["may be its busy hour" in flag for flag in plan(text).cells["flag"]] == [True, False]
    text = week(lambda cell, day, hour, erl: gap if cell == "A" and hour == 3 else erl)
    assert not any(plan(text).cells["flag"])


@pytest.mark.parametrize("hours", [range(7), [3]])
def test_night_hours_are_no_busy_hour(plan, hours):
    text = week(lambda cell, day, hour, erl: erl if hour in hours else None)
    assert plan(text).cells["flag"].str.contains("no hour from 08:00").all()


def test_daytime_hours_that_the_file_lacks_are_named(plan):
    text = week(lambda cell, day, hour, erl: erl if hour < 20 else None)
    assert any("lacks the hours from 20:00, 21:00" in each for each in plan(text).warnings)


def test_missing_half_rate_traffic_is_flagged(plan):
    cells = plan("Cell,FR Traffic,HR Traffic\nA,5,NIL\nB,5,4").cells
    assert ["half-rate traffic is missing" in flag for flag in cells["flag"]] == [True, False]


@pytest.mark.parametrize(
    "total",
    ["Total BSC1", "BSC1", "Totales", "Whole Network", "小计", "北区汇总", "Zona Norte total"],
)
def test_named_totals_are_no_cells(plan, total):
    text = f"Cell,Traffic (Erl)\nA,5.1\nB,7.3\n{total},12.4\nTotal Ikeja,3.3\nD,9"
    assert list(plan(text).cells["name"]) == ["A", "B", "Total Ikeja", "D"]


def test_a_grand_total_above_subtotals_and_an_unnamed_total(plan):
    rows = "A,5.1\nB,7.3\nBSC1,12.4\nC,2.2\nD,9\nBSC2,11.2"
    assert list(plan(f"Cell,Erl\nRegion 1,23.6\n{rows}").cells["name"]) == list("ABCD")
    flags = plan("Cell,Erl\nA,5.1\nB,7.3\nC,2.2\nNorth,14.6").cells["flag"]
    assert ["sum of 3 other cells" in flag for flag in flags] == [False, False, False, True]


def test_cells_that_equal_a_sum_by_chance_are_not_doubted(plan, rng):
    cells = pd.DataFrame({"Cell": range(5000), "Erl": rng.gamma(2, 5, 5000).round(2)})
    assert not plan(cells.to_csv(index=False)).cells["flag"].str.contains("sum of").any()


def test_a_renamed_cell_is_planned_once(plan):
    header = "Start Time,Cell,LAC,CI,Traffic (Erl)\n"
    rows = "2026-03-02 17:00,Old,7,11,9\n2026-03-03 17:00,New,7,11,8\n2026-03-03 17:00,B,8,11,1"
    cells = plan(header + rows).cells
    assert list(cells["name"]) == ["New", "B"] and cells["busy_hour_carried_erl"][0] == 9
    cells = plan(header + rows.replace("03-02", "03-03")).cells
    assert ["counted twice" in flag for flag in cells["flag"]] == [True, True, False]


def test_a_cell_that_has_been_upgraded_is_not_said_to_have_had_an_outage(plan):
    rows = "2026-03-02 17:00,A,2,11\n2026-03-03 17:00,A,4,10"
    assert "got more TRX" in plan("Start Time,Cell,TRX,Erl\n" + rows).cells["flag"][0]


def quarters(header, *values):
    rows = [f"2026-03-02 17:{minute:02},A,4,{','.join(values)}" for minute in (0, 15, 30, 45)]
    return "\n".join([f"Start Time,Cell,TRX,{header}", *rows])


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("TCH Traffic (Erlang-hours)", ["5"]),
        ("TCH Traffic (hours)", ["5"]),
        ("TCH Traffic (Erlang hours),TCHH Traffic (Erl)", ["5", "8"]),
        ("TCH Traffic (Erl)", ["20"]),
    ],
)
def test_erlang_hours_add_up_over_the_hour(plan, header, values):
    assert plan(quarters(header, *values)).cells["busy_hour_carried_erl"][0] == pytest.approx(20)


def test_another_codec_beside_fr_and_hr_is_asked_about(plan):
    text = quarters("FR Traffic,HR Traffic,EFR Traffic", "8", "6", "6")
    with pytest.raises(netsim.InputError, match="'EFR Traffic' may be a part"):
        plan(text)
    added = plan(text, columns={"full_rate_traffic": "FR Traffic + EFR Traffic"})
    within = plan(quarters("TCHF Traffic,TCHH Traffic,AMR FR Traffic", "14", "6", "6"))
    for each in (added, within):
        assert each.cells["busy_hour_carried_erl"][0] == pytest.approx(20)


def test_a_row_per_named_month_is_no_busy_hour(plan):
    with pytest.raises(netsim.InputError, match="daily sums"):
        plan("Month,Cell,TCH Traffic (Erl),TRX\nMarch,A,20,4\nMarch,B,10,4")


@pytest.mark.parametrize("last", ["4,10", "4,21", "6,"])
def test_the_last_rows_channels_do_not_stand_for_the_cell(plan, last):
    rows = [
        f"2026-03-02 {hour}:00,A,{20 * share},{last if hour > 21 else '4,29'}"
        for hour, share in enumerate(PROFILE)
    ]
    cells = plan("\n".join(["Start Time,Cell,TCH Traffic (Erl),TRX,TCH", *rows])).cells
    assert (cells["trx_needed"][0], cells["trx_needed_half_rate"][0]) == (4, 3)


def test_far_fewer_tch_than_the_trx_hold_are_flagged(plan):
    flags = plan("Cell,BH Traffic (Erl),TRX,TCH\nA,20,6,29\nB,20,4,27").cells["flag"]
    assert "15 slots of its TRX are not TCH" in flags[0] and "not TCH" not in flags[1]


@pytest.mark.parametrize(
    "options", [{"combined_ccch": "no"}, {"data_slots": 1.5}, {"overrides": ["a=1"]}]
)
def test_a_keyword_of_another_type_is_refused(plan, options):
    with pytest.raises(netsim.InputError, match=f"{next(iter(options))} must be"):
        plan(week(), **options)


def test_a_filter_takes_a_list_and_none_leaves_a_column_out(plan):
    cells = plan(week(), only={"Cell": ["A", "B"]}, columns={"trx": None}).cells
    assert len(cells) == 2 and cells["trx_now"].isna().all()
