"""How large a study may be. Each limit is checked before the work that it guards."""

import re
from collections import Counter
from math import ceil
from pathlib import Path

import numpy as np

from pricemaker.io.text import require_file
from pricemaker.model.errors import InputError
from pricemaker.model.study import Study

MOST_STUDY_BYTES = 5_000_000
MOST_BUSES = 100_000
MOST_HOURS = 1_000_000  # over all futures
MOST_CANDIDATES = 1_000
MOST_FUTURES = 1_000
MOST_STORES = 5_000
MOST_RESERVES = 100
MOST_CONNECTIONS = 1_000
MOST_AGREEMENTS = 5_000  # contracts, credits and capacity payments
MOST_RIVALS_CREDITS = 100_000
MOST_STRESS_CASES = 100
MOST_PERIOD_SIZE = 10_000_000  # rows times elements, each of which takes about 700 bytes
MOST_YEARS = 200  # of a project's life
MOST_VALUES = 250_000_000  # hours times columns of one kind of series; 2 GB
MOST_DEPTH = 20  # of dotted keys, and of brackets. The TOML parser is quadratic in the first.

# TOML's comments and four kinds of string. One that is left open ends with its line or the file.
_strings_and_comments = re.compile(
    r"""\#[^\n]*
    | "{3} (?:[^"\\]|\\.|"(?!""))*+ (?:"{3,5})?  |  '{3} (?:[^']|'(?!''))*+ (?:'{3,5})?
    | " (?:[^"\\\n]|\\.)*+ "?  |  ' [^'\n]*+ '?""",
    re.VERBOSE | re.DOTALL,
)


def limit(count: int, most: int, things: str, remedy: str) -> None:
    if count > most:
        raise InputError(f"There are {count:,} {things}, and the limit is {most:,}. {remedy}")


def limit_agreements(own: int, of_rivals: int = 0) -> None:
    """A credit counts once for each plant that it names."""
    remedy = "Merge those that are alike."
    limit(own, MOST_AGREEMENTS, "contracts, credits and capacity payments", remedy)
    limit(of_rivals, MOST_RIVALS_CREDITS, "credits of others' plants", remedy)


def limit_period(study: Study) -> None:
    """Linked hours are cleared together, as one program."""
    if not study.links_hours:
        return
    network, hours, rules = study.network, study.hours, study.rules
    rows = max(Counter(hours.futures).values(), default=len(hours))
    if rules.period_hours is not None:
        length = rules.period_hours + rules.look_ahead_hours * study.has_integer_commitment
        rows = min(rows, ceil(length / (np.median(hours.durations) or 1.0)))
    tables = network.buses.names, network.units.names, network.links.names
    elements = sum(map(len, tables)) + len(study.stores_and_candidates)
    limit(
        rows * elements,
        MOST_PERIOD_SIZE,
        f"rows times elements in one period ({rows:,} rows, of {elements:,} buses, units, links, "
        "stores and candidates)",
        "Set a shorter [market] period_hours.",
    )


def limit_study_file(path: Path) -> None:
    require_file(path)
    if (size := path.stat().st_size) > MOST_STUDY_BYTES:
        raise InputError(
            f"{path}: It has {size:,} bytes, and the limit for a study file is "
            f"{MOST_STUDY_BYTES:,}. Keep series in files of their own."
        )


def limit_nesting(path: Path | str, text: str) -> None:
    bare = _strings_and_comments.sub(lambda quoted: "\n" * quoted[0].count("\n"), text)
    brackets = dots = 0
    for mark in re.finditer(r"[][{}.=,\n]", bare):
        brackets += (mark[0] in "[{") - (mark[0] in "]}")
        dots = dots + 1 if mark[0] == "." else 0
        if max(brackets, dots) > MOST_DEPTH:
            line = bare.count("\n", 0, mark.start()) + 1
            raise InputError(
                f"{path}, line {line}: This is nested too deeply: the limit is {MOST_DEPTH} dots "
                "in a key, or brackets within brackets. Put a name that has dots in quotes."
            )
