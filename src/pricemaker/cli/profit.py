"""The answer that `evaluate` and `solve` share."""

from typing import TYPE_CHECKING

from pricemaker.cli.answer import Answer
from pricemaker.cli.hour_counts import hour_count_fields, hour_count_rows

if TYPE_CHECKING:
    from pricemaker.invest.evaluate import Evaluation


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


def profit_answer(result: "Evaluation", fields: dict[str, object]) -> Answer:
    return Answer(
        fields,
        result._headline(),
        [*result._rows(), *hour_count_rows(result)],
        remarks=result._remarks(),
        notes=result._study.notes,
        warnings=result.warnings,
    )
