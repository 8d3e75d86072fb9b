"""Time stamps, zones and steps. pandas and zoneinfo are the references."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from series_samples import column, counting, instants, steps, table

NEW_YORK = "America/New_York"
CHANGES = ["2019-03-09T05:00Z", "2019-11-02T04:00Z"]  # local midnight, a day before clocks change


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S.000",
        "%Y-%m-%dT%H",
        "%Y-%m-%d %H.%M",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%y %H:%M",
        "%d-%b-%y %H:%M",
        '"%a, %B %d, %Y %I %p"',
        "%Y%m%d:%H%M",
        "%Y%m%d%H",
        "%Y%m%d%H%M",
    ],
)
def test_spellings_of_a_stamp(files, spelling):
    hours = steps("2019-02-12", 48)
    lined = files.lined(counting(hour.strftime(spelling) for hour in hours))
    assert instants(lined.labels) == hours


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("MTU", lambda t, end: f"{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}"),
        ("time", lambda t, end: f"{t:%Y-%m-%d %H:%M}-{end:%H:%M}"),
        ("from,to", lambda t, end: f"{t},{end}"),
        ("Interval End,Interval Start", lambda t, end: f"{end},{t}"),
        ("HourEnding", lambda t, end: end),
        ("time", lambda t, end: f"{t:%Y-%m-%d} {t.hour + 1}:00"),
        ("Date,Time", lambda t, end: f"{t:%d/%m/%Y},{t:%H:%M}"),
        ("Date,Time", lambda t, end: f"{t:%Y%m%d},{t.hour + 1}00"),
        ("Date,Time", lambda t, end: f"{t:%Y-%m-%d},{t.hour / 24:.8f}"),
        ("Date,Slot", lambda t, end: f"{t:%Y-%m-%d},{t:%H:%M} - {end:%H:%M}"),
        ("Date,HE", lambda t, end: f"{t:%m/%d/%Y},{t.hour + 1:02}"),
        ("Date,Hour Ending", lambda t, end: f"{t:%m/%d/%Y},{t.hour + 1:02}:00"),
        ("Date,Hour", lambda t, end: f"{t:%Y-%m-%d} 00:00:00,{t.hour}"),
        ("Year,Month,Day,Period", lambda t, end: f"{t.year},{t.month},{t.day},{t.hour + 1}"),
        ("Year,Month,Day,Hour,Minute", lambda t, end: f"{t:%Y,%b,%d,%H},30"),
        ("time", lambda t, end: f"{(t - datetime(1899, 12, 30)) / timedelta(days=1):.5f}"),
    ],
)
def test_layouts_of_time(files, header, spell):
    hours = steps("2019-02-12", 48)
    lined = files.lined(counting(map(spell, hours, steps("2019-02-12 01:00", 48)), f"{header},a"))
    assert instants(lined.labels) == hours
    assert (lined.series[0].names, column(lined)) == (("a",), list(range(48)))


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: int(t.timestamp()),
        lambda t: int(t.timestamp()) * 1000,
        lambda t: t.astimezone(ZoneInfo("Asia/Kolkata")).strftime("%Y-%m-%d %H:%M%z"),
        lambda t: t.astimezone(ZoneInfo(NEW_YORK)).strftime("%m/%d/%Y %H:%M %z"),
        lambda t: t.astimezone(ZoneInfo(NEW_YORK)).strftime("%d %b %Y %H:%M %Z"),
        lambda t: f"{t + timedelta(hours=1):%Y-%m-%d %H:%M} UTC+1",
    ],
)
def test_stamps_that_state_their_zone(files, spell):
    hours = steps(CHANGES[1], 49)
    lined = files.lined(counting(map(spell, hours)), date_order="mdy")
    assert instants(lined.labels) == hours


@pytest.mark.parametrize(("order", "first"), [("dmy", "2019-02-01"), ("mdy", "2019-01-02")])
def test_an_ambiguous_date_needs_the_key(files, order, first):
    content = counting(["01/02/2019 00:00", "01/02/2019 01:00"])
    message = files.refusal(content)
    assert "line 2, column 'time'" in message
    assert 'date_order = "dmy" or "mdy"' in message
    assert files.lined(content, date_order=order).labels[0] == f"{first}T00:00"


@pytest.mark.parametrize("start", CHANGES)
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("stamp", ["start", "newest first", "end as shown", "start plus a step"])
def test_a_local_clock_across_its_changes(files, start, minutes, stamp):
    zone, step = ZoneInfo(NEW_YORK), timedelta(minutes=minutes)
    starts = steps(start, 60 * 60 // minutes, minutes)
    shown = [(t + step * (stamp == "end as shown")).astimezone(zone) for t in starts]
    written = [t.replace(tzinfo=None) + step * (stamp == "start plus a step") for t in shown]
    header, *rows = counting(written).splitlines()
    content = table(header, *(rows[::-1] if stamp == "newest first" else rows))
    ends = stamp in ("end as shown", "start plus a step")
    lined = files.lined(content, time_zone=NEW_YORK, hour_ending=ends)
    assert instants(lined.labels) == steps(start, 60)
    assert column(lined) == np.arange(len(starts)).reshape(60, -1).mean(axis=1).tolist()


@pytest.mark.parametrize(
    ("date", "numbers", "first"),
    [
        ("2019-03-10", range(1, 24), "05:00Z"),
        ("2019-03-10", [1, 2, *range(4, 25)], "05:00Z"),
        ("2019-11-03", range(1, 26), "04:00Z"),
        ("2019-11-03", [1, 2, "02X", *range(3, 25)], "04:00Z"),
    ],
)
def test_numbered_hours_on_days_of_23_and_25(files, date, numbers, first):
    content = counting((f"{date},{number}" for number in numbers), "Date,HE,a")
    lined = files.lined(content, time_zone=NEW_YORK)
    assert instants(lined.labels) == steps(f"{date}T{first}", len(numbers))
    assert column(lined) == list(range(len(numbers)))


def test_half_hourly_periods_on_a_long_day(files):
    content = counting((f"2019-10-27,{n}" for n in range(1, 51)), "Date,Settlement Period,a")
    lined = files.lined(content, time_zone="Europe/London")
    assert instants(lined.labels) == steps("2019-10-26T23:00Z", 25)
    assert column(lined) == [0.5 + 2 * hour for hour in range(25)]


def test_each_series_of_a_long_table_has_its_own_repeated_hour(files):
    clock = [f"2019-11-03 0{hour}:00" for hour in (0, 1, 1, 2)]
    rows = [f"{t},{bus},{bus + n}" for n, t in enumerate(clock) for bus in (10, 20)]
    (series,) = files.lined(table("time,bus,mw", *rows), time_zone=NEW_YORK).series
    assert series.names == ("10", "20")
    assert series.values.tolist() == [[10, 20], [11, 21], [12, 22], [13, 23]]


@pytest.mark.parametrize("how", ["mean", "sum"])
@pytest.mark.parametrize("ends", [False, True])
def test_short_steps_match_pandas(files, how, ends):
    stamps = steps("2019-01-01 00:10" if ends else "2019-01-01", 288, 10)
    values = pd.Series(np.random.default_rng(1).random(288), stamps)
    lined = files.lined(values.rename_axis("time").to_csv(), within_hour=how)
    expected = values.resample("h", closed="right" if ends else "left", label="left").agg(how)
    assert instants(lined.labels) == list(expected.index)
    assert column(lined) == pytest.approx(expected.tolist(), rel=1e-14)
    assert "288 rows of 10 minutes into 48 hours" in lined.notes[-1]


def test_the_step_may_change_between_days(files):
    lined = files.lined(counting(steps("2025-09-30", 24) + steps("2025-10-01", 96, 15)))
    assert column(lined) == [*range(24), *(25.5 + 4 * hour for hour in range(24))]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"fill": "linear"}, [2, 5]),
        ({"fill": "linear", "within_hour": "sum"}, [4, 10]),
        ({"fill": "zero"}, [1, 5]),
        ({"fill": "drop"}, [5]),
    ],
)
def test_an_hour_that_lacks_a_step(files, keys, expected):
    content = "time,a\n2019-01-01 00:00,2\n2019-01-01 01:00,4\n2019-01-01 01:30,6\n"
    assert "line 2, column 'a': The hour from 2019-01-01T00:00 lacks" in files.refusal(content)
    lined = files.lined(content, **keys)
    assert column(lined) == expected
    assert "1 value" in lined.notes[-1] or "dropped 1 hour" in lined.notes[-1]


@pytest.mark.parametrize(
    ("stamps", "keys", "message"),
    [
        (["2019-11-03 01:00"] * 2, {}, "if clocks go back then, set time_zone"),
        (["2019-03-10 02:00"], {"time_zone": NEW_YORK}, "line 2: The hour '2019-03-10 02:00' does"),
        (
            [f"2019-11-03 0{hour}:00" for hour in (1, 3, 0, 1, 2)],
            {"time_zone": NEW_YORK},
            "the order of rows does not tell",
        ),
        (["2019-01-01 00:00Z", "2019-01-01 01:00"], {}, "line 3: The hour '2019-01-01 01:00' has"),
        (["13/01/2019 00:00", "01/14/2019 00:00"], {}, "is no date with the"),
        (["19/01/01 00:00", "19/01/02 00:00"], {}, "year first"),
        (["2019-02-28 00:00", "2019-02-29 00:00"], {}, "line 3, column 'time': '2019-02-29 00:00'"),
        (["2019-01-01 00:00", "2019-01-01 25:00"], {}, "line 3, column 'time'"),
        (["2019-01-01 00:00", "7"], {}, "other rows have time stamps"),
        (
            [*steps("2019-01-01", 20), "2019-01-01 20:07"],
            {},
            "line 22: The hour '2019-01-01 20:07'",
        ),
        (steps("2019-01-01", 20, 45), {}, "out of step"),
        (["1", "2"], {"year": 2019}, "Set first_hour"),
        (["1", "2"], {"first_hour": "soon"}, "first_hour is 'soon'"),
    ],
)
def test_faulty_times(files, stamps, keys, message):
    assert message in files.refusal(counting(stamps), **keys)


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ([1, 2], "Set hour_ending"),
        (range(1, 26), "line 26: The hour '2019-11-03 25' lies past the end"),
        ([0, 1, 48], "line 4, column 'Hour': '48' is no hour of a day"),
    ],
)
def test_faulty_hour_numbers(files, numbers, message):
    assert message in files.refusal(counting((f"2019-11-03,{n}" for n in numbers), "Date,Hour,a"))


def test_a_zone_only_renames_hours_that_are_in_utc(files):
    lined = files.lined(counting(["2019-07-01 04:00"], "time_utc,a"), time_zone=NEW_YORK)
    assert lined.labels == ("2019-07-01T00:00-04:00",)
    assert instants(lined.labels) == [datetime(2019, 7, 1, 4, tzinfo=UTC)]
