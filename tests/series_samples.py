"""Small series files for tests, and a way to read them."""

import importlib
import os
from datetime import datetime, timedelta

import pytest

from pricemaker import InputError
from pricemaker.io.series import SeriesKeys, line_up, read_series


class Folder:
    def __init__(self, path):
        self.path = path

    def read(self, content, name="series.csv", **keys):
        path = self.path / name
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_series(path, SeriesKeys(file=name, **keys))

    def lined(self, content, name="series.csv", **keys):
        return line_up([self.read(content, name, **keys)])

    def refusal(self, content, name="series.csv", **keys):
        with pytest.raises(InputError, match=name) as refusal:
            self.lined(content, name, **keys)
        return str(refusal.value)


def table(header, *rows):
    return "".join(f"{line}\n" for line in (header, *rows))


def steps(start, count, minutes=60):
    first = datetime.fromisoformat(start)
    return [first + timedelta(minutes=minutes * step) for step in range(count)]


def counting(stamps, header="time,a", first=0):
    """A file whose values count its rows."""
    return table(header, *(f"{stamp},{n}" for n, stamp in enumerate(stamps, first)))


def column(lined, which=0):
    return lined.series[which].values[:, 0].tolist()


def instants(labels):
    return [datetime.fromisoformat(label) for label in labels]


def optional(package):
    return (importlib.import_module if os.environ.get("CI") else pytest.importorskip)(package)
