"""A result as the fields of a JSON answer."""

from dataclasses import fields, is_dataclass

import pandas as pd

_ONLY_IN_FILES = ("slices", "price_duration", "tables")  # too long for a script's answer


def as_fields(value: object) -> object:
    """A table becomes a list of its rows."""
    if isinstance(value, pd.DataFrame):
        return value.reset_index(drop=value.index.name is None).to_dict("records")
    if not is_dataclass(value):
        return value
    return {
        each.name: as_fields(getattr(value, each.name))
        for each in fields(value)
        if each.name not in _ONLY_IN_FILES and not each.name.startswith("_")
    }
