"""The releases in which PyPSA's optimisation changed its meaning, from their source."""

import re
from typing import TypeAlias

Version: TypeAlias = tuple[int, ...]

NEWEST: Version = (1, 4)  # the meaning of a folder that names no version
LINOPY: Version = (0, 22)  # before it, shadow prices had the other sign
P_SET_SERIES: dict[str, Version] = {
    "generators": LINOPY,
    "links": LINOPY,
    "storage_units": (1, 1),
    "stores": (1, 2),
}
P_SET_STATIC_BESIDE_SERIES: Version = (1, 0)  # a static p_set counts if any element has a series
P_SET_STATIC: Version = (1, 2, 3)
START_UP_RAMPS_ALONE: Version = (1, 1)  # also: ramps bind the first snapshot
LOAD_SIGN_LOST: Version = (1, 0)
LOAD_SIGN_RESTORED: Version = (1, 2, 2)
PHASE_SHIFTS: Version = (1, 3)
ANGLE_LIMITS: Version = (1, 4)
DOWN_TIME_DECIDES: Version = (1, 4)  # whether a unit was off, whatever its up_time_before
FLAGS_PER_PERIOD_DECIDE: Version = (1, 0)  # whether a store is cyclic, whatever its own flag


def parsed(text: str) -> Version:
    found = re.match(r"v?(\d{1,4})\.(\d{1,4})(?:\.(\d{1,4}))?", text)
    version = tuple(int(part or 0) for part in found.groups()) if found else NEWEST
    return version if version >= (0, 3) else NEWEST  # a build from source without tags says 0.1
