"""The counts of unusual hours that every result carries."""

from pricemaker.cli.answer import SummaryRow

_LABELS = {
    "hours_with_shedding": "Hours with load shed",
    "hours_with_surplus": "Hours with surplus dumped",
    "fallback_hours": "Hours cleared by a general solver",
}


def hour_count_fields(result: object) -> dict[str, int]:
    return {field: int(getattr(result, field)) for field in _LABELS}


def hour_count_rows(result: object) -> list[SummaryRow]:
    """Counts of zero are left out."""
    counts = hour_count_fields(result)
    return [SummaryRow(_LABELS[field], f"{count:,}") for field, count in counts.items() if count]
