"""What the heading of a time column says of its stamps."""

import re

from pricemaker.io.series.layout.cells import words

_END = re.compile(
    r"\b(end|ending|ended|ends|he|stop)\b"
    r"|(hour|hr|interval|period|time|stamp|date|utc|gmt)end"  # run together: INTERVALENDTIME
    r"|\bend(ing)?(time|date|hour|interval|period|utc|gmt|zeit)"
)
_START = re.compile(r"begin|start|\b(from|von|hb|d[eé]but|inicio|desde|inizio|fra|van)\b")
_OTHER_END = re.compile(
    r"\b(until|till|bis|ende|hasta|eind|einde|slut)\b|^to\b|\bto( utc| gmt| local)?$"
    r"|(^|(date|heure|fecha|hora|data|ora)( de| di)? )(fin|fine|final)\b"
)
_BOOKKEEPING = re.compile(
    r"changed|updated?|publish|created|issued|modified|retrieved|sun(rise|set)"
)
_DATE_ORDERS = {"dmy": "dd.mm.yy", "mdy": "mm.dd.yy", "ymd": "yy.mm.dd"}


def marks_end(heading: str) -> bool | None:
    """True for the end of each step, False for its start, None if the heading does not say."""
    spelled = words(heading)
    if _END.search(spelled):
        return True
    if _START.search(spelled):
        return False
    return True if _OTHER_END.search(spelled) else None


def is_bookkeeping(heading: str) -> bool:
    """Such a column says when a row was written, not when it holds."""
    return _BOOKKEEPING.search(words(heading)) is not None


def date_order_in(heading: str) -> str | None:
    found = (order for order, form in _DATE_ORDERS.items() if re.search(form, heading.lower()))
    return next(found, None)
