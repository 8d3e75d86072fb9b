"""Parses a study file, and puts what is wrong with it in plain words."""

import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pricemaker.io.series import TableKeys
from pricemaker.io.study.keys import LARGEST, StudyKeys
from pricemaker.io.study.limits import limit_nesting, limit_study_file
from pricemaker.io.text import excerpt, read_text
from pricemaker.model.errors import InputError, suggestion

_WANTED = {
    "float_type": "a number, without quotes or units",
    "finite_number": "a finite number",
    "greater_than_equal": "{ge:g} or more",
    "less_than_equal": "{le:g} or less",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false, without quotes",
    "string_type": "text in quotes",
    "string_too_short": "a name that is not empty",
    "string_pattern_mismatch": "text without control characters; in a path, use / for \\",
    "literal_error": "{expected}",
    "list_type": 'a list, such as ["a", "b"]',
    "too_short": "a list that is not empty",
    "dict_type": "a table, such as {{ name = value }}",
    "model_type": 'a file\'s name in quotes, or a table such as {{ file = "a.csv" }}',
}
# Signs on a line that does not parse, and their remedies. The first that is found is given.
_SLIPS = {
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


class Heading(NamedTuple):
    text: str  # as written in a file
    keys: type[BaseModel]


def read_study_file(path: Path) -> StudyKeys:
    limit_study_file(path)
    text = read_text(path)
    limit_nesting(path, text)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}{_explain_syntax(str(error), text)}") from None
    try:
        return StudyKeys.model_validate(document)
    except ValidationError as error:
        # A misspelt key is also a missing one; the misspelling is the more useful to hear of.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        raise InputError(f"{path}{_explain(first, document)}") from None


def sections(
    keys: type[BaseModel] = StudyKeys, path: tuple[str, ...] = (), text: str = "the top of the file"
) -> Iterator[tuple[tuple[str, ...], Heading]]:
    """Every section, after the path of keys that leads to it."""
    yield path, Heading(text, keys)
    for name, field in keys.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
                inner = f"[{'.'.join((*path, name))}]"
                repeats = get_origin(field.annotation) is list and not issubclass(kind, TableKeys)
                yield from sections(kind, (*path, name), f"[{inner}]" if repeats else inner)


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


def _explain(detail: ErrorDetails, document: dict[str, Any]) -> str:
    known = dict(sections())
    section, key, place, is_inside = _locate(detail["loc"], document, known)
    fields = known[section].keys.model_fields
    if detail["type"] == "extra_forbidden":
        return f"{place}: The key {excerpt(key)} is not known here. {_home(key, section, known)}"
    if detail["type"] == "missing":
        return f"{place}: The key '{key}' is missing. Add it."
    if (inner := known.get((*section, key))) and "file" not in inner.keys.model_fields:
        return f"{place}: '{key}' must be a section. Head it with {inner.text}."
    context = detail.get("ctx", {})
    wanted = fields[key].description or _WANTED.get(detail["type"], "another value")
    if context.get("ge") == 1 / LARGEST:
        wanted = "a positive number"
    elif not fields[key].description:
        wanted = wanted.format(**context)
    given = json.dumps(detail["input"], default=str, ensure_ascii=False)[:60]
    return f"{place}: '{key}' {'holds' if is_inside else 'is'} {given}. Give {wanted}."


def _locate(
    location: tuple[int | str, ...], document: Any, known: dict[tuple[str, ...], Heading]
) -> tuple[tuple[str, ...], str, str, bool]:
    """A fault's section and key, their place in words, and whether it is in part of the value."""
    steps, place, numbers = list(location), "", []
    section: tuple[str, ...] = ()
    while True:
        key = str(steps.pop(0))
        value = document.get(key) if isinstance(document, dict) else None
        is_inside = bool(steps) and isinstance(value, list | dict)
        if (*section, key) not in known or not any(isinstance(step, str) for step in steps):
            break
        if isinstance(document, dict) and not isinstance(value, list | dict):
            break  # a file's bare name, which stands for a table
        section, document = (*section, key), value
        place = f", {known[section].text}"
        if isinstance(steps[0], int):
            index = int(steps.pop(0))
            if isinstance(value, list):
                document = value[index]
                place += f" number {index + 1}"
        numbers.append(place if " number " in place else "")
    return section, key, "".join(numbers[:-1]) + place, is_inside


def _home(key: str, section: tuple[str, ...], known: dict[tuple[str, ...], Heading]) -> str:
    """Where a key that is out of place may go, or else the nearest key that is known here."""
    here = known[section].keys.model_fields
    homes = [path for path, heading in known.items() if key in heading.keys.model_fields]
    below = [path for path in homes if section and path[: len(section)] == section]
    if not homes:
        return suggestion(key[:100].strip().lower(), here)
    if below and issubclass(known[below[0]].keys, TableKeys):
        return f'It is a key of one file, as in {below[0][-1]} = {{ file = "a.csv", {key} = ... }}.'
    nearest = sorted(below or homes, key=len)
    places = [known[path].text for path in nearest if len(path) == len(nearest[0])]
    hint = suggestion(key, here)
    return f"Move it to {' or '.join(places[:3])}." + (f" {hint}" if hint.endswith("?") else "")
