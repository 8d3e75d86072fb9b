"""The one family of exceptions."""

from collections.abc import Iterable
from difflib import get_close_matches


class PricemakerError(Exception):
    """Any failure that Pricemaker can explain."""


class InputError(PricemakerError, ValueError):
    """Bad input. The message names the place, the cause and the remedy."""


class SolverError(PricemakerError, RuntimeError):
    """The input is sound, but no solver gave an answer that passed its check."""


def require_whole(name: str, value: float, least: int) -> None:
    if isinstance(value, bool) or not (least <= value < float("inf") and value == int(value)):
        raise InputError(f"{name} is {value}. Give a whole number, {least} or more.")


def missing_extra(need: str, extra: str, instead: str = "") -> InputError:
    """`need` is what cannot be done without it, such as "Reading netCDF"."""
    return InputError(
        f"{need} needs the extra '{extra}', which is not installed. {instead and instead + ' '}"
        f'To install it, run in your clone of Pricemaker: pip install ".[{extra}]"'
    )


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists the first few."""
    names = list(known)
    same_but_for_case = [name for name in names if name.casefold() == word.casefold()]
    if nearest := same_but_for_case or get_close_matches(word, names, n=1):
        return f"Did you mean '{nearest[0]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from {', '.join(names[:8])}{', ...' if len(names) > 8 else '.'}"
