"""The revision of a raw file whose first line does not give one."""

import re
from collections.abc import Sequence

from pricemaker.io.grids.psse.fields import Line

_NAMED = re.compile(r"(?:PSS.{0,4}E\W{0,3}(?:V|VERSION|REV|REVISION)?\W{0,2}|RAWD?)([23]\d)(?!\d)")


def named_revision(comment: str) -> int | None:
    return int(named[1]) if (named := _NAMED.search(comment)) else None


def apparent_revision(lines: Sequence[Line]) -> int:
    """One of 30, 33, 34 and 35: the others lay out what is read as one of these does."""
    sections: list[list[Line]] = [[]]
    for line in lines:
        if line.ends_a_section:
            sections.append([])
        else:
            sections[-1].append(line)
    has_settings = bool(lines) and not starts_with_buses(lines)
    _, _, third, generators, branches = (*sections[has_settings:], *[[]] * 5)[:5]
    if any(len(line.fields) > 8 for line in third):  # too long for fixed shunts
        return 30
    # Since 34 a branch has a name where its first rating was, and twelve ratings after it.
    is_named = any(re.search("[A-DF-Za-df-z]", line.field(6)) for line in branches)
    if not (has_settings or is_named or any(len(line.fields) > 25 for line in branches)):
        return 33
    # 35 moves a generator's status to where its percentage of reactive power was.
    return 35 if all(line.field(15) in ("0", "1") for line in generators) else 34


def has_loads_in_buses(lines: Sequence[Line]) -> bool:
    """As in revision 23, where a bus's type comes second, and its name after its load."""
    first = lines[0] if lines else None
    if first is None or len(first.fields) < 10 or first.field(1) not in ("1", "2", "3", "4"):
        return False
    return not first.field(3).isdecimal() or int(first.field(3)) not in range(1, 5)


def starts_with_buses(lines: Sequence[Line]) -> bool:
    """Since revision 34, settings for the whole system may come first."""
    return re.match(r"[1-9]", lines[0].fields[0]) is not None
