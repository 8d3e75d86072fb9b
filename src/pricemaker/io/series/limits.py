"""How large a table may be. Each limit is well above real use."""

from pricemaker.model.errors import InputError

MAX_BYTES = 4_000_000_000  # of a file, or of a workbook once unpacked
MAX_LINE_CHARACTERS = 10_000_000
MAX_FILES = 50_000  # that a pattern matches: a year of quarter hours
MAX_ROWS = 25_000_000
MAX_TIMES = 5_000_000  # distinct stamps: nine years of minutes
MAX_COLUMNS = 200_000
MAX_VALUES = 500_000_000  # rows times columns


def require_within(place: object, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{place}: It has at least {count:,} {what}, and the limit is {limit:,}. Save only "
            "the rows and columns that the study needs."
        )
