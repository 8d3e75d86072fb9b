"""How large a study may be. Each limit is checked before the work that it guards."""

from pathlib import Path

from pricemaker.io.text import require_file
from pricemaker.model.errors import InputError

MOST_STUDY_BYTES = 5_000_000
MOST_BUSES = 100_000
MOST_HOURS = 1_000_000  # over all futures
MOST_CANDIDATES = 1_000
MOST_FUTURES = 1_000
MOST_VALUES = 250_000_000  # hours times columns of one kind of series; 2 GB


def limit(count: int, most: int, things: str, remedy: str) -> None:
    if count > most:
        raise InputError(f"There are {count:,} {things}, and the limit is {most:,}. {remedy}")


def limit_study_file(path: Path) -> None:
    require_file(path)
    if (size := path.stat().st_size) > MOST_STUDY_BYTES:
        raise InputError(
            f"{path}: It has {size:,} bytes, and the limit for a study file is "
            f"{MOST_STUDY_BYTES:,}. Keep series in files of their own."
        )
