"""Changes a study's keys, each named by its path: candidates.wind29.annual_cost."""

from collections.abc import Mapping
from typing import Any, get_origin

from pricemaker.io.study.document import (
    Changed,
    Document,
    SectionPath,
    file_names,
    from_python,
    headings,
    hint_for_foreign_key,
)
from pricemaker.io.study.limits import limit
from pricemaker.io.study.names import Spellings
from pricemaker.io.study.problems import Problems
from pricemaker.io.text import excerpt, located
from pricemaker.model.errors import InputError, suggestion

_LONGEST_PATH = 1_000


def changed(document: Document, changes: Mapping[str, object], problems: Problems) -> Document:
    """A copy with the changes made in order. None removes a key or an entry."""
    for path, value in changes.items():
        with problems.noting(), located(f"Cannot set {excerpt(str(path), 100)}"):
            limit(len(str(path)), _LONGEST_PATH, "characters in it", "Shorten it.")
            former_files = frozenset(file_names(document))
            document = Changed(_in_table(document, (), str(path), from_python(value)))
            document.former_files = former_files
    return document


def _in_table(table: Any, section: SectionPath, path: str, value: Any) -> Document:
    heading = headings()[section]
    if heading.is_file and not isinstance(table, dict):
        table = {"file": table}
    if not isinstance(table, dict):
        raise InputError(f"{heading.text} is not a section in the study. Mend it there.")
    key, dot, rest = path.partition(".")
    fields, inner = heading.keys.model_fields, headings().get((*section, key))
    if key not in fields and (dot or value is not None or key not in table):
        raise InputError(f"{excerpt(key)} is not a key of {heading.text}. {_hint(key, section)}")
    if not dot:
        return _with(table, key, value)
    old = table.get(key)
    if inner is None:
        return _with(table, key, _in_mapping(old, key, fields[key].annotation, rest, value))
    if inner.repeats:
        return _with(table, key, _in_entries(old or [], (*section, key), rest, value))
    if inner.is_file and isinstance(old, list):
        return _with(table, key, _in_files(old, (*section, key), rest, value))
    return _with(table, key, _in_table({} if old is None else old, (*section, key), rest, value))


def _hint(key: str, section: SectionPath) -> str:
    if foreign := hint_for_foreign_key(key, section):
        return foreign
    for path, heading in sorted(headings().items(), key=lambda item: len(item[0])):
        if key in heading.keys.model_fields and not heading.is_file:
            return f"Did you mean '{'.'.join((*path, *['NAME'] * heading.repeats, key))}'?"
    return suggestion(key[:100], headings()[section].keys.model_fields)


def _with(table: Document, key: str, value: Any) -> Document:
    return {name: new for name, new in (table | {key: value}).items() if new is not None}


def _in_mapping(old: Any, key: str, kind: Any, name: str, value: Any) -> Document:
    """Of names to values, such as true_costs. The rest of the path is one name."""
    if not isinstance(old, dict):
        if get_origin(kind) is not dict or old is not None:
            raise InputError(f"'{key}' has no parts. End the path there, and give its whole value.")
        old = {}
    known, name = Spellings(old), _unquoted(name)
    if value is None:
        known.require(name, f"{key} has no")
    return _with(old, known.of(name), value)


def _in_entries(entries: Any, section: SectionPath, path: str, value: Any) -> list[Any]:
    """Names may hold dots, so the longest that fits is taken. * is every entry."""
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"Head each entry in the study with {headings()[section].text}.")
    key = "year" if section == ("years",) else "name"
    names = [str(entry.get(key)) for entry in entries]
    known = Spellings(names)
    for end in range(len(path), 0, -1):
        if path[end : end + 1] in ("", ".") and (name := _unquoted(path[:end])) in known:
            chosen, rest = {known.of(name)}, path[end + 1 :]
            break
    else:
        name, _, rest = path.partition(".") if _unquoted(path) == path else (path, "", "")
        if isinstance(value, dict) and not rest and name != "*":
            return [*entries, _entry(key, _unquoted(name), value)]
        if name != "*" or not names:
            raise InputError(
                f"No {headings()[section].text} has the name {excerpt(name)}. "
                f"{suggestion(name, names)} To add one, set it to a table of its keys."
            )
        chosen = set(names)
    if not rest and not isinstance(value, dict | None):
        raise InputError("This is a whole entry. Add one of its keys to the path, or give a table.")
    new = []
    for name, entry in zip(names, entries, strict=True):
        if name not in chosen:
            new.append(entry)
        elif rest:
            new.append(_in_table(entry, section, rest, value))
        elif value is not None:
            new.append(_entry(key, name, value))
    return new


def _entry(key: str, name: str, keys: Document) -> Document:
    is_year = key == "year" and name.isdecimal()
    return {key: int(name) if is_year else name, **keys}


def _in_files(files: list[Any], section: SectionPath, path: str, value: Any) -> list[Any]:
    """A number, from 1, picks a file of the list. Without one, each is changed."""
    number, _, rest = path.partition(".")
    if not number.isdecimal():
        return [_in_table(file, section, path, value) for file in files]
    if len(number) > 6 or not 1 <= int(number) <= len(files):
        raise InputError(f"Give the number of one of its files, from 1 to {len(files)}.")
    at = int(number) - 1
    new = _in_table(files[at], section, rest, value) if rest else value
    return [*files[:at], *[new] * (new is not None), *files[at + 1 :]]


def _unquoted(name: str) -> str:
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] == '"' else name
