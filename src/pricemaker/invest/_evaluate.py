"""`evaluate`: the profit of one build, and its parts."""

from collections.abc import Mapping
from dataclasses import dataclass

from pricemaker.invest._venture import Margins, Venture
from pricemaker.market._market import open_market
from pricemaker.market._summary import count_of_hours, surplus_warnings
from pricemaker.model._arrays import Floats
from pricemaker.model._study import Study

_MUCH = 0.1  # of the margin, or of its change


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Money is in $/year. gain = new_margin - investment_cost + owned_change."""

    build: dict[str, float]  # MW by candidate
    profit: float
    gain: float  # profit less `baseline_profit`
    baseline_profit: float  # with nothing built
    new_margin: float  # the new plants' revenue less their true variable cost
    investment_cost: float
    owned_change: float  # in the margin of the plants already owned
    hours_with_shedding: int
    hours_with_surplus: int
    fallback_hours: int  # that a general solver had to clear
    warnings: tuple[str, ...]


def evaluate(
    study: Study, build: Mapping[str, float] | None = None, *, threads: int | None = None
) -> Evaluation:
    """The profit with `build` MW at the candidates that it names, and none at the others."""
    sizes = study.sizes(build)
    return evaluation_of(Venture(open_market(study, threads)), sizes)


def evaluation_of(venture: Venture, sizes: Floats, margins: Margins | None = None) -> Evaluation:
    """Give `margins` where they are known already."""
    baseline = venture.baseline
    margins = margins or (venture.margins(sizes) if sizes.any() else baseline)
    investment, dumping = float(venture.annual_cost @ sizes), venture.hours_with_surplus(sizes)
    return Evaluation(
        build=venture.study.build(sizes),
        profit=margins.new + margins.owned - investment,
        gain=margins.new - investment + (margins.owned - baseline.owned),
        baseline_profit=baseline.owned,
        new_margin=margins.new,
        investment_cost=investment,
        owned_change=margins.owned - baseline.owned,
        hours_with_shedding=margins.hours_with_shedding,
        hours_with_surplus=dumping,
        fallback_hours=int(venture.market.fell_back.sum()),
        warnings=(*_scarcity_warnings(venture, margins), *surplus_warnings(venture.study, dumping)),
    )


def _scarcity_warnings(venture: Venture, margins: Margins) -> list[str]:
    baseline, whole = venture.baseline, margins.new + margins.owned
    change, scarce_change = whole - baseline.owned, margins.scarce - baseline.scarce
    if abs(margins.scarce) > _MUCH * abs(whole) + 0.01:
        hours, part, kind = margins.hours_with_shedding, margins.scarce, "a margin"
    elif abs(scarce_change) > _MUCH * abs(change) + 0.01:
        hours = max(margins.hours_with_shedding, baseline.hours_with_shedding)
        part, whole, kind = scarce_change, change, "a change in margin"
    else:
        return []
    return [
        f"Of {kind} of {whole:,.0f} $/year, {part:,.0f} comes from {count_of_hours(hours)} with "
        f"load shed. That part rests on the value of lost load, "
        f"{venture.study.rules.value_of_lost_load:,g} $/MWh."
    ]
