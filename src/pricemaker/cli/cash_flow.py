"""The cash flow of a study with a life, added to an answer."""

from dataclasses import replace

from pricemaker.analysis.life.cash_flow import CashFlow
from pricemaker.cli.answer import Answer, as_fields


def with_cash_flow(answer: Answer, found: CashFlow) -> Answer:
    life = as_fields(found, leave_out=("build", "warnings"))
    return replace(answer, fields={**answer.fields, "life": life}, rows=[*answer.rows, *found._rows()])
