"""Seeded damage. A file is read or refused with an InputError, and is never misread by much."""

import io
import random
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from series_samples import counting, optional, steps, table

from pricemaker import InputError
from pricemaker.io.series import line_up, read_table

ROUNDS = 200
HOURS = steps("2019-11-02 20:00", 30)
SAMPLES = {
    "iso": counting(f"{t:%Y-%m-%dT%H:%M}Z" for t in HOURS),
    "numbered": table("hour,1,2", *(f"{n},{n}.5,{n}e1" for n in range(30))),
    "labels": counting(f"h{n}" for n in range(30)),
    "german": table("Last", "Datum;Uhrzeit;a", *(f"{t:%d.%m.%Y;%H:%M};1.234,5" for t in HOURS)),
    "periods": counting((f"{t:%Y,%m,%d},{t.hour + 1}" for t in HOURS), "Year,Month,Day,Period,a"),
    "typical": counting((f"{t:%m,%d,%H}" for t in HOURS), "Month,Day,Hour,a"),
    "daily": counting(f"{t:%m/%d/%Y}" for t in steps("2019-10-20", 30, 1440)),
    "short steps": counting(f"{t:%Y-%m-%d %H:%M}" for t in steps("2019-11-03", 36, 15)),
    "long": table('"time","zone","mw"', *(f'"{t}","{z}","1.5"' for t in HOURS for z in "AB")),
}
PIECES = [*'\n\r\t ,;"#.-+:/eTZ0159%(\0', "\xff", "\u0663", "\xb2", "\ufeff", "\u2028", "24:00"]
PIECES += ["nan", "inf", "1e308", "9" * 30, "0000", "Total", "n/a", ",,,", "time", "Feb", " PM"]
KEYS = {
    "time_zone": ["America/New_York", "+05:30", "Australia/Lord_Howe"],
    "hour_ending": [True, False],
    "fill": ["linear", "previous", "previous_day", "zero", "drop"],
    "year": [2019, 2020],
    "repeats": ["first", "sum"],
    "within_hour": ["sum"],
    "date_order": ["dmy", "mdy", "ymd"],
    "decimal": [","],
    "header_line": [1, 2],
    "separator": [" ", ";"],
    "first_hour": ["2019-11-02 20:00"],
    "columns": ["a", "A"],
    "name_column": ["zone", "a"],
    "value_column": ["mw", "time"],
    "time_column": ["a", ["Month", "Day", "a"], ["time", "a"], ["Year", "Month"]],
    "where": [{"zone": "A"}],
}


def damage(data, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(min(len(data), chance.choice([60, len(data)])) + 1)
        piece, lines = chance.choice(PIECES).encode(), data.splitlines(keepends=True)
        data = chance.choice(
            [
                data[:at] + piece + data[at:],
                data[:at] + piece + data[at + len(piece) :],
                data[:at] + chance.randbytes(2) + data[at + 2 :],
                data[:at] + data[at + chance.randint(1, 40) :],
                data[:at],
                data + data[at:],
                data.replace(data[at : at + 1], piece) if at < len(data) else data,
                b"".join(chance.sample(lines, len(lines))),
            ]
        )
    return data


def outcome(files, data, name, keys=None, beside=()):
    """True if the file was read. Any exception but an InputError, or a warning, fails the test."""
    try:
        lined = line_up([*beside, files.read(data, name, **(keys or {}))])
    except InputError as error:
        message = str(error)
    else:
        series = lined.series[-1]
        assert series.values.shape == (len(set(lined.labels)), len(series.names))
        assert np.isfinite(series.values).all()
        return True
    assert message.startswith(str(files.path))
    assert message.endswith((".", "?"))
    return False


pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_text(files, sample):
    chance, read = random.Random(sample), 0
    clean = files.read(SAMPLES[sample], "clean.csv")
    for _ in range(ROUNDS):
        names = chance.sample(list(KEYS), chance.choice([0, 0, 1, 2, 3]))
        keys = {name: chance.choice(KEYS[name]) for name in names}
        data = SAMPLES[sample].encode(chance.choice(["utf-8"] * 9 + ["utf-16"]))
        data = damage(data, chance) if chance.random() < 0.9 else data
        read += outcome(files, data, "damaged.csv", keys, [clean] * chance.randint(0, 1))
        with suppress(InputError):
            plain = read_table(files.path / "damaged.csv")
            assert len(plain.numbers(plain.names[-1], blank=0)) == len(plain.rows)
    assert 0 < read < ROUNDS


@pytest.mark.parametrize("sample", ["iso", "numbered", "german", "periods", "long"])
def test_a_spoilt_cell_is_never_passed_over(files, sample):
    lines, separator = SAMPLES[sample].splitlines(), ";" if sample == "german" else ","
    first = 2 if sample == "german" else 1
    for row in (first, first + 1, 12, len(lines) - 1):
        cells = lines[row].split(separator)
        for position in range(len(cells)):
            for spoilt in ("", "x", "#REF!", "about 5", "5?"):
                line = separator.join([*cells[:position], spoilt, *cells[position + 1 :]])
                content = table(*lines[:row], line, *lines[row + 1 :])
                assert not outcome(files, content, "spoilt.csv"), line


def test_damaged_xlsx(files):
    optional("openpyxl")
    saved, chance, read = io.BytesIO(), random.Random(0), 0
    pd.DataFrame({"a": range(5), "b": 0.5}, HOURS[:5]).to_excel(saved)
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}
    for _ in range(ROUNDS):
        target = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 8, None, None])
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, data in parts.items():
                archive.writestr(
                    zipfile.ZipInfo(name), damage(data, chance) if name == target else data
                )
        data = packed.getvalue() if target else damage(packed.getvalue(), chance)
        read += outcome(files, data, "damaged.xlsx")
    assert 0 < read < ROUNDS


def test_damaged_parquet(files):
    optional("pyarrow")
    chance, read = random.Random(0), 0
    data = pd.DataFrame({"zone": "A", "mw": range(30)}, HOURS).to_parquet()
    for _ in range(ROUNDS):
        at = chance.randrange(len(data))
        flipped = data[:at] + chance.randbytes(1) + data[at + 1 :]
        read += outcome(files, chance.choice([flipped, damage(data, chance)]), "damaged.parquet")
    assert 0 < read < ROUNDS
