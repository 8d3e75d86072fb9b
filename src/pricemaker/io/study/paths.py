"""Which keys of a study file hold paths, for code that writes a study in another folder."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

from pricemaker.io.grids.pglib import is_case_name
from pricemaker.io.study.keys import HoursKeys


def with_paths(document: dict[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    """A copy of a valid study's parsed TOML, with `convert` applied to every path in it."""

    def converted(value: Any) -> Any:
        if isinstance(value, list):
            return [converted(entry) for entry in value]
        if isinstance(value, dict):
            return value | {key: converted(value[key]) for key in ("file", "costs") if key in value}
        return value if is_case_name(value) else convert(value.replace("\\", "/"))

    document = deepcopy(document)
    document["network"] = converted(document["network"])
    for owner in (document, *document.get("futures", ()), *document.get("years", ())):
        if "hours" in owner:
            for kind in owner["hours"].keys() & HoursKeys.model_construct().files():
                owner["hours"][kind] = converted(owner["hours"][kind])
    for section, key in (("load", "zone_table"), ("units", "table")):
        if key in document.get(section, ()):
            document[section][key] = converted(document[section][key])
    return document
