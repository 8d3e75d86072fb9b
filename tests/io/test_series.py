import tracemalloc

import numpy as np
import pytest

from pricemaker import InputError
from pricemaker.io._csv_series import read_csv_series

PLAIN = "time,a,b\n2019-01-01T05:00Z,1.5,-2\n2019-01-01T06:00Z,3,4e2\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "series.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_csv_series(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\n\n,,\n"),
        PLAIN.replace(",", " , "),
        ('"' + PLAIN.replace(",", '","').replace("\n", '"\n"'))[:-1],
    ],
)
def test_ways_of_saving_give_the_same_series(read, content):
    series = read(content)
    assert (series.label_name, series.names) == ("time", ("a", "b"))
    assert series.labels == ("2019-01-01T05:00Z", "2019-01-01T06:00Z")
    assert series.values.tolist() == [[1.5, -2], [3, 400]]


def test_numbers_are_correctly_rounded(read):
    numbers = np.random.default_rng(0).lognormal(0, 5, 2000).tolist()
    series = read("hour,a\n" + "".join(f"{i},{x!r}\n" for i, x in enumerate(numbers)))
    assert series.values[:, 0].tolist() == numbers


def test_a_wide_file_is_held_once(tmp_path):
    path = tmp_path / "wide.csv"
    header = "hour," + ",".join(map(str, range(2000))) + "\n"
    path.write_text(header + "".join(f"{hour}{',123.45' * 2000}\n" for hour in range(300)))
    tracemalloc.start()
    try:
        values = read_csv_series(path).values
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.5 * values.nbytes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("hour,a\n", "no hour"),
        ("hour,a\n1,1\n2,\n3,3\n", "line 3, column 'a': The cell is blank"),
        ("hour,a,b\n1,1,1\n\n2,,1\n3,1,1\n", "line 4, column 'a': The cell is blank"),
        ("hour,a\n1,1\n2\n", "line 3: The row has 1 cells"),
        ("hour,a\n1,1,5\n2,2,5\n", "line 2: The row has 3 cells"),
        ('hour,a,b\n1,"1,5"\n', "line 2: The row has 2 cells"),
        ('hour,a\n1,"1,500"\n', "line 2, column 'a': '1,500' is not a number"),
        ("hour,a\n1,1_0\n", "'1_0' is not a number"),
        ("hour,a\n1,1\n2,nan\n", "line 3, column 'a': nan is not a finite number"),
        ("hour;a\n1;1\n", "separated by commas"),
        ("1,0.5\n2,0.7\n", "row of column names"),
        ("hour,a,a\n1,1,2\n", "'a' appears 2 times"),
        ("hour,a,\n1,1,\n", "Column 3 of the header is blank"),
        ("hour,a\n1,1\n1.0,2\n", "line 3: The hour '1.0' is also on line 2"),
        ("hour,a\n1,1\nTotal 2019,1\n", "line 3: 'Total 2019' is no label"),
        ("hour,a\n,1\n", "line 2: '' is no label"),
        ("hour,Süd\n1,1\n".encode("cp1252"), "line 1: This is not UTF-8"),
        (PLAIN.encode("utf-16-le"), "UTF-16"),
    ],
)
def test_refusals_name_the_place(read, content, message):
    with pytest.raises(InputError, match=r"series\.csv") as refusal:
        read(content)
    assert message in str(refusal.value)
