"""Made-up files in the layouts that operators and weather services publish."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from series_samples import column, counting, instants, steps, table

from pricemaker.io.series import line_up

HOURS = steps("2023-01-13", 3)


@pytest.mark.parametrize(
    "trailer",
    [
        "\nP: power (W)\nT2m: warmth at 2 m (C)\n\nMade up, 2001-2021\n",
        "1) Provisional\n2023 values may change\n",
        "Gesamt,3\n",
        "T,3,lines\n",
        "\n1,estimated\n2,measured\n",
        "Notes,see the manual\n",
    ],
)
def test_what_follows_the_last_hour_is_skipped(files, trailer):
    lined = files.lined(counting(HOURS) + trailer)
    assert column(lined) == [0, 1, 2]
    assert "below the table" in lined.notes[0]


@pytest.mark.parametrize("last", ["2023-01-13 0", "2023-Jax-13 03:00,", "2o23-01-13 03:00,3", ",3"])
def test_a_damaged_last_hour_is_no_trailer(files, last):
    assert "line 5" in files.refusal(counting([*HOURS]) + last + "\n")


def test_a_second_table_needs_last_line(files):
    content = counting(HOURS) + "\nForecast\n" + counting(HOURS, "time,b", 7)
    assert "set last_line = 5" in files.refusal(content)
    assert column(files.lined(content, last_line=5)) == [0, 1, 2]
    assert column(files.lined(content, header_line=7)) == [7, 8, 9]


def test_downloads_joined_with_their_titles(files):
    content = "Report\n" + counting(HOURS[:2]) + "Report\n" + counting(HOURS[2:], first=2)
    assert column(files.lined(content)) == [0, 1, 2]


def test_details_made_of_numbers_are_not_the_table(files):
    assert column(files.lined("month,year\n1,2018\n2,2007\n" + counting(HOURS))) == [0, 1, 2]


def test_a_heading_over_no_cells(files):
    content = counting(HOURS, "time,Price,Zone DE")
    assert column(files.lined(content, columns="Price")) == [0, 1, 2]
    assert "The row has 2 cells" in files.refusal(content)


def test_typed_records_with_a_row_of_units(files):
    hours = ("01", "02", "02X", "03")
    content = table(
        '"C","Hourly load"',
        '"H","Date","Hour Ending","Total Load"',
        '"H","Date","HE","MWh"',
        *(f'"D","11/03/2019","{hour}",{n}' for n, hour in enumerate(hours)),
        '"T","4 lines"',
    )
    lined = files.lined(content)
    assert (instants(lined.labels), column(lined)) == (steps("2019-11-03T04:00Z", 4), [0, 1, 2, 3])
    assert lined.series[0].names == ("Total Load",)


def test_typed_records_with_two_tables(files):
    ends = [f"{t:%Y/%m/%d %H:%M:%S}" for t in steps("2021-04-01 00:30", 4, 30)]
    content = table(
        "C,NEMP.WORLD,TRADING,AEMO,PUBLIC,2021/05/07,13:00:06,1",
        "I,TRADING,PRICE,2,SETTLEMENTDATE,REGIONID,RRP",
        f"D,TRADING,PRICE,2,{ends[0]},SA1,50",
        "I,TRADING,SUM,4,SETTLEMENTDATE,RUNNO,REGIONID,DEMAND",
        *(f"D,TRADING,SUM,4,{t},1,{r}1,{n}" for n, t in enumerate(ends) for r in ("SA", "VIC")),
        'C,"END OF REPORT",13',
    )
    assert "header_line to 2 for TRADING PRICE, 4 for TRADING SUM" in files.refusal(content)
    lined = files.lined(content, header_line=4, columns="DEMAND")
    assert lined.series[0].names == ("SA1", "VIC1")
    assert (instants(lined.labels), column(lined)) == (steps("2021-03-31T14:00Z", 2), [0.5, 2.5])


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize("jitter", [0, 20])
def test_uneven_steps_are_weighted_by_time(files, ends, jitter):
    chance = np.random.default_rng(3)
    edges = np.arange(0, 6 * 3600 + 1, 300)
    edges[1:-1] += chance.integers(-jitter, jitter + 1, len(edges) - 2)
    edges[[1, -2]] = 300, edges[-1] - 300
    edges = np.union1d(edges, [454, 580, 7207, 9000 + 60])
    values = chance.uniform(50, 150, len(edges) - 1)
    stamps = pd.Timestamp("2023-02-15") + pd.to_timedelta(edges[1:] if ends else edges[:-1], "s")
    lined = files.lined(pd.Series(values, stamps).rename_axis("time").to_csv(), hour_ending=ends)
    by_second = np.repeat(values, np.diff(edges)).reshape(6, 3600)
    assert instants(lined.labels) == steps("2023-02-15", 6)
    assert column(lined) == pytest.approx(by_second.mean(axis=1), rel=1e-12)


def test_a_long_gap_among_uneven_steps_is_not_bridged(files):
    stamps = [*steps("2023-02-15", 14, 5), *steps("2023-02-15 01:50", 14, 5), "2023-02-15 00:07:34"]
    assert "The hour from 2023-02-15T01:00 lacks" in files.refusal(counting(stamps))


def test_a_column_that_fills_every_other_row(files):
    rows = (f"{t},{n},{'' if n % 2 else n}" for n, t in enumerate(steps("2015-01-01", 96, 15)))
    (series,) = files.lined(table("time,a,b", *rows)).series
    assert series.values.tolist() == [[4 * hour + 1.5, 4 * hour + 1] for hour in range(24)]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("way", ["days", "hours"])
def test_days_and_their_hours_may_run_opposite_ways(files, way, minutes):
    starts = steps("2022-11-05T04:00Z", 73 * 60 // minutes, minutes)
    local = [t.astimezone(ZoneInfo("America/New_York")).replace(tzinfo=None) for t in starts]
    order = sorted(range(len(local)), key=lambda n: -local[n].day)[:: 1 if way == "days" else -1]
    content = table("time,a", *(f"{local[n]},{n}" for n in order))
    lined = files.lined(content, time_zone="America/New_York")
    assert instants(lined.labels) == steps("2022-11-05T04:00Z", 73)
    assert column(lined) == np.arange(len(local)).reshape(73, -1).mean(axis=1).tolist()


def test_24_rows_on_the_days_that_clocks_change(files):
    keys = {"time_zone": "Europe/Paris"}
    spring, autumn = (counting(steps(day, 24)) for day in ("2023-03-26", "2023-10-29"))
    assert "24 hours on every day, set fill" in files.refusal(spring, **keys)
    lined = files.lined(spring, fill="linear", **keys)
    assert instants(lined.labels) == steps("2023-03-25T23:00Z", 23)
    assert column(lined) == [0, 1, *range(3, 24)]
    assert column(files.lined(autumn, fill="linear", **keys)) == [0, 1, 2, 2.5, *range(3, 24)]


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("time", lambda t: t),
        ("Date,Time", lambda t: f"{t:%m/%d/%Y},{t.hour + 1:02}:00"),
        ("Hour Ending", lambda t: t + timedelta(hours=1)),
        ("Year,Month,Day,Hour", lambda t: f"{t:%Y,%m,%d,%H}"),
    ],
)
def test_a_typical_year_made_of_several_years(files, header, spell):
    years = [1991, 1985, 1988, 1988, 1999, 1990, 1991, 1992, 1993, 1980, 1995, 1977]
    stamps = (spell(t.replace(year=years[t.month - 1])) for t in steps("2001-01-01", 8760))
    typical = files.read(counting(stamps, f"{header},a"))
    load = files.read(counting(steps("2023-01-31", 48)), "load.csv")
    assert column(line_up([load, typical]), 1) == list(range(720, 768))


def test_days_sampled_from_several_years_keep_their_dates(files):
    hours = steps("2018-01-15", 24) + steps("2019-07-15", 24)
    assert instants(files.lined(counting(hours)).labels) == hours


@pytest.mark.parametrize(
    "faulty",
    ["2022-03-27 02:00,1", "2022-06-01 00:00,x", "2022-02-30 00:00,1", "2022-06-01 00:00", "?,1"],
)
def test_a_fault_in_another_year_stops_nothing(files, faulty):
    content = counting(["2022-01-05 00:00"]) + faulty + "\n" + "2023-01-10 00:00,7\n"
    lined = files.lined(content, year=2023, time_zone="Europe/Madrid")
    assert column(lined) == [7]
    assert "left out other years" in lined.notes[0]
    assert "line 3" in files.refusal(content, year=2022, time_zone="Europe/Madrid")


def test_a_fault_in_another_series_of_a_long_table_stops_nothing(files):
    content = table("hour,zone,mw", "1,A,5", "1,B,broken", "2,A,6", "2,B,1", "2,B,1")
    assert column(files.lined(content, columns="A")) == [5, 6]
    assert "line 3, column 'mw'" in files.refusal(content, columns="B", repeats="first")


@pytest.mark.parametrize(
    "headings",
    [
        [f"HE{n:02}" for n in range(1, 25)],
        [str(n) for n in range(24)],
        [f"{n:02}:00" for n in range(1, 25)],
    ],
)
def test_a_row_a_day(files, headings):
    rows = (f"2023-01-1{d},{','.join(str(24 * d + n) for n in range(24))},9" for d in (1, 0))
    lined = files.lined(table(f"Date,{','.join(headings)},Total", *rows))
    assert (instants(lined.labels), column(lined)) == (steps("2023-01-10", 48), list(range(48)))


@pytest.mark.parametrize(
    ("part", "value"), [("demand", 1), ("Forecast", 2), ("wind onshore", 3), ("Offsh", 4)]
)
def test_a_unique_part_of_a_heading_chooses_it(files, part, value):
    header = "hour,Demand (MW),Demand Forecast (MW),Wind Onshore - Actual,Wind Offshore,gen10,101"
    content = table(header, "1,1,2,3,4,5,6")
    assert column(files.lined(content, columns=part)) == [value]
    message = files.refusal(content, columns="wind")
    assert "could be 'Wind Onshore - Actual', 'Wind Offshore'" in message
    for number in ("gen1", "10"):
        assert f"no column '{number}'" in files.refusal(content, columns=number)


def test_a_long_list_is_not_cut_before_the_likely_match(files):
    names = [*(f"Kind {n} - Actual Aggregated" for n in range(12)), "Solar - Actual Aggregated"]
    content = table("hour," + ",".join(names), "1" + ",1" * 13)
    assert "Did you mean 'Solar - Actual Aggregated'?" in files.refusal(content, columns="Sollar")


def test_typed_records_below_a_title(files):
    content = table("sep=,", "Report", "H,Date,HE,Load", "H,Date,HE,MWh", "D,2019-11-13,1,5", "End")
    assert files.read(content).names == ("Load",)


def test_hours_give_way_to_quarters_in_the_middle_of_a_day(files):
    stamps = steps("2025-09-30", 22) + steps("2025-09-30 22:00", 16, 15)
    lined = files.lined(counting(stamps, "time,MWh"))
    assert column(lined) == [*range(22), *(94 + 16 * hour for hour in range(4))]


def test_a_stray_row_among_hours_needs_within_hour(files):
    content = counting(sorted([*steps("2019-01-01", 20), *steps("2019-01-01 01:15", 1)]))
    assert "set within_hour" in files.refusal(content)
    assert column(files.lined(content, within_hour="mean")) == pytest.approx(
        [0, 1.75, *range(3, 21)]
    )


@pytest.mark.parametrize("end", ["", ","])
def test_a_row_a_day_that_ends_early_as_clocks_go_forward(files, end):
    header = "Date," + ",".join(f"H{n}" for n in range(1, 25))
    content = table(header, "2023-03-26," + ",".join(map(str, range(23))) + end)
    lined = files.lined(content, time_zone="Europe/Rome")
    assert (instants(lined.labels), column(lined)) == (steps("2023-03-25T23:00Z", 23), [*range(23)])
    assert "The cell is blank" in files.refusal(content.replace("-26", "-25"), time_zone="UTC")


def test_a_last_record_of_another_type(files):
    rows = (f"DAT,2023-01-15,{n + 1},{n}" for n in range(24))
    assert column(files.lined(table("TYPE,Date,Hour,MW", *rows, "FTR,24"))) == list(range(24))
