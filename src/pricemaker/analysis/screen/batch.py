"""One candidate's best size at each of a few buses, from one clearing of each period.

The market gets a copy of the candidate at each bus, none of them built. Each period is cleared
once, and walked from there along each copy's capacity in turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricemaker.analysis.assess.slices import most_gain_per_mw
from pricemaker.invest.curve import OVERRUN, Curve
from pricemaker.invest.evaluate import evaluation_of
from pricemaker.invest.one_site import best_size
from pricemaker.invest.profit import ProfitModel
from pricemaker.invest.risk.objective import RiskObjective
from pricemaker.invest.shared_line import TOP, WHOLE_CURVE
from pricemaker.market import Engine
from pricemaker.model.contracts import following
from pricemaker.model.study import Study

_LEAST_GAIN = 1e-4  # $/year that are more than rounding


@dataclass(frozen=True)
class Site:
    """The best size at one bus. gain = new_margin - investment_cost + owned_change, in $/year."""

    bus: str
    mw: float
    gain: float
    new_margin: float
    investment_cost: float
    owned_change: float
    max_mw: float  # the most that was allowed here
    objective_gain: float  # in the risk-averse objective if the study has one, or else `gain`
    # The annual cost of a MW at which this size gains nothing. Where nothing is built, the
    # highest cost at which any allowed size would pay.
    break_even_cost: float = 0.0


class Finding(NamedTuple):
    site: Site
    curve: Curve
    baseline_profit: float
    warnings: tuple[str, ...]


def copies_at(alone: Study, buses: Sequence[int]) -> Study:
    """`alone` has one candidate. Its limits are left to `size_copies`, as no two copies meet."""
    candidate, names = alone.candidates[0], alone.network.buses.names
    copies = [replace(candidate, name=f"{candidate.name} at bus {names[b]}", bus=b) for b in buses]
    agreements = following(alone.agreements, {candidate.name: [copy.name for copy in copies]})
    investor = replace(alone.investor, limits=())
    return replace(alone, candidates=tuple(copies), investor=investor, agreements=agreements)


def size_copies(market: Engine, alone: Study) -> list[Finding]:
    """A bus at which no size is allowed has no finding."""
    profit_model = ProfitModel(market)
    allowed, (least, most) = profit_model.allowed, _room_under_limits(alone)
    lower = allowed.round_up(np.maximum(allowed.lower, least))
    upper = allowed.round_down(np.minimum(allowed.upper, most))
    if not len(possible := np.flatnonzero(lower <= upper)):
        return []
    axes = np.eye(len(lower))
    lines = profit_model.trace(np.zeros(len(lower)), axes[possible], upper[possible] + OVERRUN)
    risk = None if alone.investor.risk is None else RiskObjective(profit_model)
    findings = []
    for copy, ordered in zip(possible.tolist(), lines, strict=True):
        aim = WHOLE_CURVE if lower[copy] or allowed.step[copy] else TOP
        line = profit_model.shared(ordered, 0 * lower, axes[copy], aim)
        pieces, top = line.pieces(), float(upper[copy])
        objective = pieces if risk is None else risk.pieces(line)
        mw = best_size(objective, float(lower[copy]), top, float(allowed.step[copy]))[0]
        unbuilt, built = objective.profit_at(np.array([0.0, mw])).tolist()
        if not lower[copy] and built - unbuilt < _LEAST_GAIN:
            mw, built = 0.0, unbuilt
        sizes = mw * axes[copy]
        result = evaluation_of(profit_model, sizes, profit_model.margins_on(pieces, sizes))
        per_mw = (
            result.gain / mw
            if mw
            else most_gain_per_mw(pieces, 0.0, top, float(allowed.step[copy]))
        )
        site = Site(
            bus=alone.network.buses.names[market.study.candidates[copy].bus],
            mw=mw,
            gain=result.gain,
            new_margin=result.new_margin,
            investment_cost=result.investment_cost,
            owned_change=result.owned_change,
            max_mw=top,
            objective_gain=result.gain if risk is None else built - unbuilt,
            break_even_cost=float(np.nan_to_num(profit_model.annual_cost[copy] + per_mw)),
        )
        warnings = (*result.warnings, *(risk.notes if risk else ()))
        findings.append(Finding(site, Curve(pieces, top), result.baseline_profit, warnings))
    return findings


def _room_under_limits(alone: Study) -> tuple[float, float]:
    """weight x MW <= at_most, as the least and the most MW."""
    rows = [(limit.weights[0], limit.at_most) for limit in alone.investor.limits]
    return (
        max((at_most / weight for weight, at_most in rows if weight < 0), default=0.0),
        min((at_most / weight for weight, at_most in rows if weight > 0), default=np.inf),
    )
