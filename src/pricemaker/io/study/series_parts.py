"""Which files hold one series between them: those that a `*` matches, or a list's like entries."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import compress

from pricemaker.io.series import UNHEADED, TableKeys, names_in
from pricemaker.io.series.limits import MAX_FILES, require_within
from pricemaker.io.study.context import Context
from pricemaker.io.study.keys import SourceKeys
from pricemaker.io.study.names import folded
from pricemaker.io.study.uses import Uses
from pricemaker.io.text import files_matching
from pricemaker.model.errors import InputError

OF_ONE_FILE = (*TableKeys.model_fields, "last_line", "time_column", "missing")  # keys


def parts_of(context: Context, section: str, entries: Sequence[SourceKeys]) -> list[SourceKeys]:
    """The files of entries that hold one series, each of which may be a pattern."""
    first, *others = entries
    for other in others:
        if odd := [k for k, value in first if k not in OF_ONE_FILE and getattr(other, k) != value]:
            raise InputError(
                f"{context.path}, {section}: {first.file} and {other.file} have a series of the "
                f"same name. If they are its parts, give both the same {odd[0]}. If not, keep one "
                "with `columns`, or tell them apart with `rename`."
            )
    with context.at(section):
        return [file for keys in entries for file in _matches(context, keys)]


def by_series(
    context: Context, section: str, kind: str, entries: list[SourceKeys], uses: Uses | None
) -> list[list[SourceKeys]]:
    """The entries of a list, in groups that share no series with one another."""
    if len(entries) == 1 or uses is None:
        return [[keys] for keys in entries]
    first_with: dict[str, int] = {}  # the first entry with a series of each name
    groups = list(range(len(entries)))  # each entry's, as its first member
    for at, keys in enumerate(entries):
        names = _names(context, section, kind, keys, uses)
        if alike := {groups[first_with.setdefault(name, at)] for name in names} - {at}:
            groups = [min(alike) if group in (at, *alike) else group for group in groups]
    return [
        [keys for keys, own in zip(entries, groups, strict=True) if own == group]
        for group in sorted(set(groups))
    ]


def _names(context: Context, section: str, kind: str, keys: SourceKeys, uses: Uses) -> set[str]:
    """What the study calls the file's series. A fault is left for its reading to report."""
    with suppress(InputError):
        headings = context.read(section, _matches(context, keys)[0], names_in)
        names = uses.names(kind, keys, headings)
        if names == [UNHEADED] or uses.is_nameless(kind, keys, names):
            names = [uses.stem(kind, keys) or names[0]]
        used = uses.used(kind, keys, headings) if keys.rename else [True] * len(names)
        return set(map(folded, compress(names, used)))
    return set()


def _matches(context: Context, keys: SourceKeys) -> list[SourceKeys]:
    pattern = keys.file.replace("\\", "/")
    if "*" not in pattern or keys.file in context.live:
        return [keys]
    if not (files := files_matching(context.folder, pattern)):
        raise InputError(f"{context.folder / pattern}: No file matches. Correct the pattern.")
    require_within(context.folder / pattern, len(files), MAX_FILES, "files")
    return [keys.model_copy(update={"file": file}) for file in files]
