"""Several series on one set of hours, and gaps."""

from datetime import UTC

import numpy as np
import pandas as pd
import pytest
from series_samples import column, counting, instants, steps, table

from pricemaker import InputError
from pricemaker.io.series import line_up


@pytest.fixture
def pair(files):
    def pair(load, other, load_keys=None, **keys):
        first = files.read(counting(load), "load.csv", **(load_keys or {}))
        return line_up([first, files.read(counting(other), "other.csv", **keys)])

    return pair


def test_clean_series_are_not_copied_or_noted(files):
    series = [files.read(counting(steps("2019-01-01", 3)), name) for name in ("a.csv", "b.csv")]
    lined = line_up(series)
    assert all(new.values is old.values for new, old in zip(lined.series, series, strict=True))
    assert lined.notes == ()


@pytest.mark.parametrize(
    ("load", "other", "labels", "expected"),
    [
        ([10, 2, 700], ["700.0", 2, 10], ("2", "10", "700"), [1, 2, 0]),
        (["peak 1", "night 2"], ["Night 2", "peak 1"], ("peak 1", "night 2"), [1, 0]),
        (["2019-01-01T05:00Z"], ["2019-01-01 00:00-05:00"], ("2019-01-01T05:00Z",), [0]),
        (
            ["2019-01-01T00:00", "2019-01-09T00:00"],
            steps("2019-01-01", 240),
            ("2019-01-01T00:00", "2019-01-09T00:00"),
            [0, 192],
        ),
    ],
)
def test_rows_meet_by_what_their_labels_mean(pair, load, other, labels, expected):
    lined = pair(load, other)
    assert (lined.labels, column(lined, 1)) == (labels, expected)


def test_local_time_meets_utc(pair):
    local = [f"2019-11-03 0{hour}:00" for hour in (0, 1, 1, 2, 3)]
    lined = pair(steps("2019-11-03T05:00Z", 3), local, time_zone="America/New_York")
    assert column(lined, 1) == [1, 2, 3]
    assert lined.notes == ("other.csv: left out 2 hours that the study does not have.",)


def test_stamps_at_half_past(pair):
    assert column(pair(steps("2019-01-01", 2), steps("2018-12-31 23:30", 4)), 1) == [1, 2]


def test_numbered_rows_take_dates(pair):
    keys = {"first_hour": "2019-07-01 00:00", "time_zone": "Europe/Berlin"}
    assert column(pair(steps("2019-07-01T00:00Z", 2), range(1, 9), **keys), 1) == [2, 3]


def test_daily_values_follow_the_local_day(pair):
    hours, days = steps("2019-01-05T04:00Z", 50), ["2019-01-03", "2019-01-04", "2019-01-07"]
    with pytest.raises(InputError, match=r'hour 2019-01-05T00:00-05:00.*fill = "previous"'):
        pair(hours, days, {"time_zone": "-05:00"})
    lined = pair(hours, days, {"time_zone": "-05:00"}, fill="previous")
    assert column(lined, 1) == [1] * 49 + [2]
    assert 'other.csv: filled 48 values in 48 hours (fill = "previous").' in lined.notes


@pytest.mark.parametrize(
    "other",
    [
        ["2019-01", "2019-02"],
        ["Jan 2019", "Feb 2019"],
        ["2019-01-01", "2019-02-01", "2019-03-01"],
        ["2019-01-31 00:00:00", "2019-02-01 00:00:00"],
    ],
)
def test_months_and_days_hold_for_their_hours(pair, other):
    assert column(pair(steps("2019-01-31 22:00", 4), other), 1) == [0, 0, 1, 1]


def test_the_first_hourly_series_gives_the_hours(pair):
    assert len(pair(["2019-01-01", "2019-01-02"], steps("2019-01-01", 48)).labels) == 48


@pytest.mark.parametrize(("load_year", "year"), [(2019, 2016), (2020, 2019), (2020, 2016)])
def test_a_weather_year_meets_the_load_year_by_date(pair, load_year, year):
    load, weather = (pd.date_range(f"{y}-02-27", f"{y}-03-02", freq="h") for y in (load_year, year))
    row = {(t.month, t.day, t.hour): n for n, t in enumerate(weather)}
    expected = [row.get((t.month, t.day, t.hour), row[2, 28, t.hour]) for t in load]
    lined = pair(load, weather, year=year)
    assert column(lined, 1) == expected
    assert any("28 February stands in for 24 hours" in n for n in lined.notes) == (year == 2019)


def test_a_local_year_stamped_in_utc_wraps_round(pair):
    lined = pair(steps("2018-12-31T23:00Z", 7), steps("2015-01-01T05:00Z", 8760), year=2015)
    assert column(lined, 1) == [8754, 8755, 8756, 8757, 8758, 8759, 0]


def test_year_picks_the_study_from_a_longer_file(files):
    lined = files.lined(counting(steps("2018-12-31 22:00", 4)), year=2019)
    assert (lined.labels[0], column(lined)) == ("2019-01-01 00:00:00", [2, 3])


@pytest.mark.parametrize(
    ("method", "reference"),
    [
        ("linear", lambda frame: frame.interpolate()),
        ("previous", lambda frame: frame.ffill()),
        ("previous_day", lambda frame: frame.groupby(frame.index.hour).ffill()),
        ("zero", lambda frame: frame.fillna(0)),
        ("drop", lambda frame: frame.dropna()),
    ],
)
def test_fills_match_pandas(files, method, reference):
    random = np.random.default_rng(2)
    frame = pd.DataFrame(random.random((200, 2)), steps("2019-01-01", 200), ["a", "b"])
    frame.iloc[30:-1] = frame.iloc[30:-1].mask(random.random((169, 2)) < 0.2)
    frame.iloc[100:130] = np.nan
    series = files.read(frame.drop(frame.index[100:130]).to_csv(), fill=method)
    before = series.values.copy()
    lined, expected = line_up([series]), reference(frame)
    assert instants(lined.labels) == list(expected.index)
    np.testing.assert_allclose(lined.series[0].values, expected, rtol=1e-14)
    np.testing.assert_array_equal(series.values, before)
    if method != "drop":
        values, hours = frame.isna().sum().sum(), frame.isna().any(axis=1).sum()
        assert f"filled {values} values in {hours} hours" in lined.notes[0]


def test_filling_looks_beyond_the_hours_of_the_study(pair):
    assert column(pair(["2019-01-01 03:00"], steps("2019-01-01", 2, 240), fill="linear"), 1) == [
        0.75
    ]


def test_limits_of_filling(files):
    content = "hour,a\n1,-999\n2,5\n3,\n4,\n5,8\n"
    assert column(files.lined(content, fill="linear", missing=[-999])) == [5, 5, 6, 7, 8]
    assert "line 2, column 'a': There is no earlier" in files.refusal(
        content, fill="previous", missing=[-999]
    )
    assert "line 4, column 'a': The gap is 2 hours" in files.refusal(
        content, fill="zero", max_gap_hours=1
    )
    assert "no hour is left" in files.refusal("hour,a,b\n1,,1\n2,1,\n", fill="drop")


def test_skipped_hours_are_noted_unless_another_series_has_them(files, pair):
    hours = steps("2019-01-01", 6)
    holed = hours[:3] + hours[4:]
    assert "skips 1 hour, first 2019-01-01T03:00" in files.lined(counting(holed)).notes[0]
    with pytest.raises(InputError, match=r"load.csv: There is no row .*other.csv, line 5 has"):
        pair(holed, hours)
    assert column(pair(holed, hours, {"fill": "drop"}), 1) == [0, 1, 2, 4, 5]
    assert column(pair(holed, hours, {"fill": "linear"})) == [0, 1, 2, 2.5, 3, 4]


@pytest.mark.parametrize(("how", "value"), [("first", 1), ("mean", 2), ("sum", 4)])
def test_repeats(files, how, value):
    lined = files.lined("hour,a\n2,7\n1,1\n1,3\n", repeats=how)
    assert column(lined) == [value, 7]
    assert "merged 1 repeated row" in lined.notes[0]


@pytest.mark.parametrize(
    ("load", "other", "message"),
    [
        ([1, 2, 3], [1, 2], "other.csv: There is no row for the study's hour 3"),
        ([1, 2], [0, 1], "other.csv, line 2: The hour is '0', which load.csv lacks"),
        (steps("2019-01-01", 3), steps("2019-01-01 01:00", 3), "set hour_ending = true"),
        (["h1"], ["h2"], "other.csv: There is no row for 'h1'"),
        ([1], ["2019-01-01 01:00"], "load.csv: Its hours have labels like '1'.*first_hour"),
        (["2019-01-01 01:00"], [1], "other.csv: Its hours have labels like '1'.*first_hour"),
        (["2019-01-01 01:00Z"], ["2019-01-01 01:00"], "other.csv: .* no zone.* Set time_zone"),
        (["2019-01-01 01:00"], ["2019-01-01 01:00Z"], "load.csv: .* no zone.* Set time_zone"),
        (["2019-01-01 01:00"], ["2016-01-01 01:00"], "other.csv: It runs from 2016.* Set year"),
    ],
)
def test_series_that_do_not_meet(pair, load, other, message):
    with pytest.raises(InputError, match=message):
        pair(load, other)


def test_hours_given_by_a_grid_keep_their_order(files):
    labels = ["2019-01-01 02:00:00", "2019-01-02 00:00:00", "2019-01-01 00:00:00"]
    lined = line_up([files.read(counting(steps("2019-01-01", 3)), fill="drop")], labels)
    assert (lined.labels, lined.kept.tolist()) == ((labels[0], labels[2]), [0, 2])
    assert column(lined) == [2, 0]
    utc = counting(hour.replace(tzinfo=UTC) for hour in steps("2019-01-01", 40))
    with pytest.raises(InputError, match="time_zone for this file to the grid's clock"):
        line_up([files.read(utc)], labels)
    assert column(line_up([files.read(utc, time_zone="-05:00")], labels)) == [7, 29, 5]
    assert column(line_up([files.read("hour,a\nlater 1,1\nnow 1,2\n")], ["now 1"])) == [2]


def test_a_lined_up_cell_still_names_its_line(files):
    content = table("hour,zone,mw", "2,A,1", "1,A,2", "2,B,-3", "1,B,4")
    (series,) = files.lined(content).series
    with pytest.raises(InputError, match="line 4, column 'B': -3 is negative"):
        series.refuse(series.values < 0, "is negative")
    assert series.named("b") == 1
    assert "no row of 'B' for the study's hour 1" in files.refusal(content.replace("1,B,4\n", ""))
