"""A file of one series needs no name, if there is only one thing that the series can be."""

from pricemaker.io.study.columns import WHOLE_GRID
from pricemaker.io.study.context import Context
from pricemaker.io.study.series_files import Entry
from pricemaker.io.study.uses import Uses

_LOADS = ("load", "zonal_load")
_FAMILIES = (_LOADS, ("availability", "output"))  # keys of [hours] that share their names


def with_names(context: Context, uses: Uses, entries: list[Entry]) -> list[tuple[Entry, list[str]]]:
    """Each file, and what the study calls its series."""
    entries = list(entries)
    names = [uses.names(kind, keys, series.names) for kind, keys, series in entries]
    nameless = []
    for at, (kind, keys, _) in enumerate(entries):
        if not uses.is_nameless(kind, keys, names[at]):
            continue
        if stem := uses.stem(kind, keys):
            _note(context, entries[at], f"'{stem}', after the file")
            names[at] = [stem]
        else:
            nameless.append(at)
    for at in nameless:
        kind, keys, _ = entry = entries[at]
        family = next((kinds for kinds in _FAMILIES if kind in kinds), (kind,))
        alike = [index for index, other in enumerate(entries) if other.kind in family]
        lacking = uses.lacking(kind, keys, [name for index in alike for name in names[index]])
        if len(lacking) == 1 and len(set(alike) & set(nameless)) == 1:
            _note(context, entry, f"'{lacking[0]}', which no other gives")
            names[at] = lacking
        elif family is _LOADS and len(alike) == 1 and _may_be_the_whole_load(uses, kind):
            _note(context, entry, "the whole grid's load, split as the case's loads are")
            entries[at], names[at] = entry._replace(kind="zonal_load"), [WHOLE_GRID]
    return list(zip(entries, names, strict=True))


def _may_be_the_whole_load(uses: Uses, kind: str) -> bool:
    has_zones = uses.keys.load.zones != "area" or uses.keys.load.zone_table is not None
    return not has_zones and (kind == "load" or len(set(uses.grid.network.buses.areas)) == 1)


def _note(context: Context, entry: Entry, meaning: str) -> None:
    context.notes.append(
        f"{entry.keys.file}: took its one series, '{entry.series.names[0]}', for {meaning}. If it "
        "is something else, say so with `name` or `rename`."
    )
