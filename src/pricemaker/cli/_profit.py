"""The figures that `evaluate` and `solve` share."""

from typing import TYPE_CHECKING

from pricemaker.cli._answer import Row, dollars
from pricemaker.cli._hour_counts import hour_count_fields, hour_count_rows

if TYPE_CHECKING:
    from pricemaker.invest._evaluate import Evaluation


def profit_fields(result: "Evaluation") -> dict[str, object]:
    return {
        "build": dict(result.build),
        "profit": float(result.profit),
        "gain": float(result.gain),
        "baseline_profit": float(result.baseline_profit),
        "new_margin": float(result.new_margin),
        "investment_cost": float(result.investment_cost),
        "owned_change": float(result.owned_change),
        **hour_count_fields(result),
    }


def profit_rows(result: "Evaluation") -> list[Row]:
    return [
        Row("Margin of the new plants", dollars(result.new_margin), "$/year"),
        Row("Their investment cost", dollars(-result.investment_cost), "$/year"),
        Row("Change on plants already owned", dollars(result.owned_change), "$/year"),
        Row("Gain", dollars(result.gain), "$/year", strong=True),
        Row("Profit with nothing built", dollars(result.baseline_profit), "$/year"),
        Row("Profit", dollars(result.profit), "$/year", strong=True),
        *hour_count_rows(result),
    ]
