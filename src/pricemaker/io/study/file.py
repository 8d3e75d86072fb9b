"""Parses a study file, and puts a fault of its syntax in plain words."""

import re
import tomllib
from pathlib import Path
from typing import cast

from pricemaker.io.study.document import Document
from pricemaker.io.study.limits import limit_nesting, limit_study_file
from pricemaker.io.text import excerpt, read_text
from pricemaker.model.errors import InputError

_WORDS = {"null": None, "true": True, "false": False}
# Signs on a line that does not parse, and their remedies. The first that is found is given.
_SLIPS = {
    r"^```": "Remove the lines of backticks, which came with the copied text.",
    r"\\": "In a path, use / for \\.",
    r"[\xa0\u2000-\u200b\u202f\ufeff]": (
        "It has a no-break space or the like, as text pasted from the web may. Type a plain space."
    ),
    r"[\u2018\u2019\u201c-\u201e]": 'It has curly quotes. Type "straight quotes".',
    r"=\s*(True|False|TRUE|FALSE|yes|no)\b": "Write true or false, in small letters.",
    r"=\s*[-+\u2212$.]*\d[^\"']*$": (
        "Write a number like 0.5 or -1234.5, with no unit, % or thousands separator."
    ),
}


def read_study_file(path: Path) -> Document:
    limit_study_file(path)
    text = read_text(path)
    limit_nesting(path, text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}{_explain_syntax(str(error), text)}") from None


def typed_value(text: str, place: str) -> object:
    """A value from the command line: TOML, or null for None, or else text that needs no quotes."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    limit_nesting(place, text)
    try:
        document = tomllib.loads(f"value = {text}")
    except ValueError:
        document = {}
    if document.keys() == {"value"}:
        return document["value"]
    if text.startswith(("[", "{", '"', "'")):
        raise InputError(
            f"{place}: {excerpt(text)} is not valid TOML. Put text in quotes, and the whole in "
            """other quotes for the shell, as in --set 'investor.owns=["gen1", "gen2"]'."""
        )
    return text


def typed_values(text: str, place: str) -> list[object]:
    """Values between commas. A comma within quotes or brackets is part of its value."""
    if any(mark in text for mark in "[{\"'"):
        return cast(list[object], typed_value(f"[{text}]", place))
    return [typed_value(part.strip(), place) for part in text.split(",")]


def _explain_syntax(problem: str, text: str) -> str:
    remedy = 'Write key = value, each key once, with text in "straight quotes".'
    lines = text.rstrip().split("\n")
    found = re.fullmatch(r"(?s)(.*) \(at (?:line (\d+), column \d+|end of document)\)", problem)
    if found is None:
        return f": This is not valid TOML: {problem[:100]}. {remedy}"
    number = min(int(found[2] or len(lines)), len(lines))
    line = lines[number - 1].strip(" \t")
    if found[1].startswith("Cannot"):
        remedy = "Give each key once in its section, and each [section] once."
    else:
        remedy = next((cure for sign, cure in _SLIPS.items() if re.search(sign, line)), remedy)
    return f", line {number}: {excerpt(line)} is not valid TOML ({found[1][:100]}). {remedy}"
