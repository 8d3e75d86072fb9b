"""Parses a study file, and puts what is wrong with it in plain words."""

import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pricemaker.io._study_keys import Section, StudyKeys
from pricemaker.io._text import excerpt, read_text
from pricemaker.model._errors import InputError, suggestion

_WANTED = {
    "float_type": "a number, without quotes or units",
    "finite_number": "a finite number",
    "greater_than_equal": "zero or more",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false, without quotes",
    "string_type": "a name in quotes",
    "string_too_short": "a name that is not empty",
    "string_pattern_mismatch": "text without control characters; in a path, use / for \\",
    "list_type": 'a list, such as ["a", "b"]',
}


def read_study_file(path: Path) -> StudyKeys:
    text = read_text(path)
    try:
        return StudyKeys.model_validate(tomllib.loads(text))
    except ValidationError as error:
        # A misspelt key is also a missing one; the misspelling is the more useful to hear of.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        raise InputError(f"{path}{_explain(first)}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}{_explain_syntax(str(error), text)}") from None


def _explain_syntax(problem: str, text: str) -> str:
    remedy = 'Write key = value, each key once, with text in "straight quotes".'
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", problem, re.DOTALL)
    if found is None:
        return f": This is not valid TOML: {problem}. {remedy}"
    line = text.split("\n")[int(found[2]) - 1].strip()
    if "\\" in line:
        remedy = "In a path, use / for \\."
    elif "\xa0" in line:
        remedy = "It has a no-break space, as text pasted from the web may. Type a plain space."
    return f", line {found[2]}: {excerpt(line)} is not valid TOML ({found[1]}). {remedy}"


def _explain(detail: ErrorDetails) -> str:
    location = detail["loc"]
    at_key = max(i for i, step in enumerate(location) if isinstance(step, str))
    key, parents = str(location[at_key]), location[:at_key]
    section = tuple(step for step in parents if isinstance(step, str))
    sections = {path: (heading, keys) for path, heading, keys in _sections(StudyKeys)}
    place = f", {sections[section][0]}" if section else ""
    if parents and isinstance(parents[-1], int):
        place += f" number {parents[-1] + 1}"

    if detail["type"] == "extra_forbidden":
        homes = [heading for heading, keys in sections.values() if key in keys.model_fields]
        known = sections[section][1].model_fields
        remedy = f"Move it to {homes[0]}." if homes else suggestion(key.lower(), known)
        return f"{place}: The key '{key}' is not known here. {remedy}"
    if detail["type"] == "missing":
        return f"{place}: The key '{key}' is missing. Add it."
    if (*section, key) in sections:
        return f"{place}: '{key}' must be a section. Head it with {sections[*section, key][0]}."
    given = json.dumps(detail["input"], default=str, ensure_ascii=False)[:60]
    wanted = _WANTED.get(detail["type"], f"another value: {detail['msg']}")
    if key == "bus":
        wanted = "a bus's number, such as 29"
    verb = "is" if at_key == len(location) - 1 else "holds"
    return f"{place}: '{key}' {verb} {given}. Give {wanted}."


def _sections(
    keys: type[Section], path: tuple[str, ...] = (), heading: str = "the top of the file"
) -> Iterator[tuple[tuple[str, ...], str, type[Section]]]:
    """Every section's path of keys, its heading as written, and its keys."""
    yield path, heading, keys
    for name, field in keys.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section):
                inner = f"[{'.'.join((*path, name))}]"
                repeats = get_origin(field.annotation) is list
                yield from _sections(kind, (*path, name), f"[{inner}]" if repeats else inner)
