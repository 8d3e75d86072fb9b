"""The investor of a study file: its units, its candidates, and the builds that it allows."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from pricemaker.io._grid import Grid
from pricemaker.io._study_keys import CandidateKeys, InvestorKeys, LimitKeys
from pricemaker.io._text import located
from pricemaker.model._errors import InputError, suggestion
from pricemaker.model._hours import Hours
from pricemaker.model._investor import BuildLimit, Candidate, Financing, Investor, Risk

_COST_PARTS = ("capital_cost", "lifetime_years", "discount_rate", "fixed_upkeep")


def read_candidates(
    path: Path, entries: Sequence[CandidateKeys], grid: Grid, hours: Hours
) -> tuple[Candidate, ...]:
    buses, candidates = grid.bus_names(), []
    for number, keys in enumerate(entries, 1):
        with located(f"{path}, [[candidates]] number {number}"):
            candidates.append(_candidate(keys, buses.position(keys.bus), hours))
    return tuple(candidates)


def read_investor(
    path: Path, keys: InvestorKeys, grid: Grid, candidates: Sequence[Candidate]
) -> Investor:
    units = grid.unit_names()
    with located(f"{path}, [investor] owns"):
        owns = tuple(map(units.position, keys.owns))
        if len(set(owns)) < len(owns):
            twice = max(keys.owns, key=keys.owns.count)
            raise InputError(f"'{twice}' is listed twice. List it once.")
    with located(f"{path}, [investor] true_costs"):
        true_costs = {units.position(name): cost for name, cost in keys.true_costs.items()}
        if rivals := [name for name in keys.true_costs if units.position(name) not in owns]:
            raise InputError(f"'{rivals[0]}' is not the investor's. Add it to owns, or remove it.")
    limits = list(_caps(keys, candidates))
    for number, limit in enumerate(keys.limits, 1):
        with located(f"{path}, [[investor.limits]] number {number}"):
            limits += _limit_rows(limit, [candidate.name for candidate in candidates])
            if len({row.name for row in limits}) < len(limits):
                raise InputError(f"The name '{limit.name}' is used twice. Give each limit its own.")
    with located(f"{path}, [investor.risk]"):
        risk = Risk(**keys.risk.model_dump()) if keys.risk else None
    return Investor(owns, true_costs, tuple(limits), risk)


def _candidate(keys: CandidateKeys, bus: int, hours: Hours) -> Candidate:
    if keys.profile is None and hours.availability and keys.name in hours.availability.names:
        raise InputError(
            f"The availability series has a column '{keys.name}', which the candidate of that "
            f'name does not follow. Add profile = "{keys.name}", or rename one of them.'
        )
    annual_cost, financing = _annual_cost(keys)
    plain = keys.model_dump(exclude={"bus", "annual_cost", *_COST_PARTS})
    return Candidate(bus=bus, annual_cost=annual_cost, financing=financing, **plain)


def _annual_cost(keys: CandidateKeys) -> tuple[float, Financing | None]:
    parts = keys.model_dump(include=set(_COST_PARTS), exclude_none=True)
    if keys.annual_cost is not None:
        if parts:
            raise InputError(
                f"Both annual_cost and {next(iter(parts))} are given. Give the whole yearly cost "
                "or its parts, not both."
            )
        return keys.annual_cost, None
    if not parts:
        raise InputError(
            "The key 'annual_cost' is missing. Add it, or capital_cost, lifetime_years and "
            "discount_rate."
        )
    if missing := [key for key in _COST_PARTS[:3] if key not in parts]:
        raise InputError(
            f"The key '{missing[0]}' is missing. A cost in parts needs capital_cost, "
            "lifetime_years and discount_rate, which may be 0."
        )
    financing = Financing(**parts)
    return financing.annual_cost, financing


def _caps(keys: InvestorKeys, candidates: Sequence[Candidate]) -> Iterator[BuildLimit]:
    if keys.max_total_mw is not None:
        yield BuildLimit("max_total_mw", (1.0,) * len(candidates), keys.max_total_mw)
    if keys.max_annual_cost is not None:
        costs = tuple(candidate.annual_cost for candidate in candidates)
        yield BuildLimit("max_annual_cost", costs, keys.max_annual_cost)


def _limit_rows(keys: LimitKeys, sites: list[str]) -> Iterator[BuildLimit]:
    """Rows of Delta x <= delta: w'x <= at_most, and -w'x <= -at_least."""
    for name in keys.weights:
        if name not in sites:
            raise InputError(f"There is no candidate '{name}'. {suggestion(name, sites)}")
    if not any(keys.weights.values()):
        raise InputError("No candidate has a weight. Write, say, weights = { wind = 1, sun = 1 }.")
    if keys.at_most is None and keys.at_least is None:
        raise InputError("The limit has no bound. Add at_most, at_least or both.")
    if keys.at_most is not None and keys.at_least is not None and keys.at_least > keys.at_most:
        raise InputError("at_least is above at_most. Correct one.")
    weights = tuple(keys.weights.get(site, 0.0) for site in sites)
    if keys.at_most is not None:
        yield BuildLimit(keys.name, weights, keys.at_most)
    if keys.at_least is not None:
        name = keys.name if keys.at_most is None else f"{keys.name} (at_least)"
        yield BuildLimit(name, tuple(0.0 - weight for weight in weights), 0.0 - keys.at_least)
