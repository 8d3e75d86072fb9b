"""The keys of a study file, and their types. What values make sense is the model's to say."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pricemaker.model._investor import Risk
from pricemaker.model._study import MarketRules


def _number_as_name(value: object) -> object:
    return str(value) if type(value) is int else value


Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f]*$")]
BusName = Annotated[Text, BeforeValidator(_number_as_name)]
Megawatts = Annotated[float, Field(ge=0)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class MarketKeys(Section):
    value_of_lost_load: float = MarketRules.value_of_lost_load
    surplus_cost: float = MarketRules.surplus_cost
    minimum_output: bool = MarketRules.minimum_output


class HoursKeys(Section):
    load: Text | None = None
    availability: Text | None = None
    offers: Text | None = None


class LimitKeys(Section):
    name: Text
    weights: dict[str, float]
    at_most: float | None = None
    at_least: float | None = None


class RiskKeys(Section):
    weight: float
    tail: float = Risk.tail
    over: Text = Risk.over


class InvestorKeys(Section):
    owns: list[Text] = []
    true_costs: dict[str, float] = {}
    max_total_mw: Megawatts | None = None
    max_annual_cost: Annotated[float, Field(ge=0)] | None = None
    limits: list[LimitKeys] = []
    risk: RiskKeys | None = None


class CandidateKeys(Section):
    name: Text
    bus: BusName
    profile: Text | None = None
    offer: float = 0.0
    true_cost: float | None = None
    annual_cost: float | None = None
    capital_cost: float | None = None
    lifetime_years: float | None = None
    discount_rate: float | None = None
    fixed_upkeep: float | None = None
    min_mw: Megawatts = 0.0
    max_mw: Megawatts | None = None
    step_mw: float | None = None


class StudyKeys(Section):
    network: Text
    market: MarketKeys = MarketKeys()
    hours: HoursKeys = HoursKeys()
    investor: InvestorKeys = InvestorKeys()
    candidates: list[CandidateKeys] = []
