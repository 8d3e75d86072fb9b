"""The investor of a study file: its units, its candidates, and the builds that it allows."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pricemaker.io.grids.grid import Grid
from pricemaker.io.study.availability import profile_name
from pricemaker.io.study.context import Context
from pricemaker.io.study.fuels import own_column
from pricemaker.io.study.keys import CandidateKeys, InvestorKeys, LimitKeys
from pricemaker.io.study.names import Elements, Spellings, refuse_repeats
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hours
from pricemaker.model.investor import BuildLimit, Candidate, Financing, Investor, Risk

_COST_PARTS = ("capital_cost", "lifetime_years", "discount_rate", "fixed_upkeep")


def read_candidates(
    context: Context, entries: Sequence[CandidateKeys], grid: Grid, hours: Hours
) -> tuple[Candidate, ...]:
    with context.at("[[candidates]]"):
        refuse_repeats([keys.name for keys in entries], grid.network.units.names)
    buses, candidates = Elements(grid.bus_names()), []
    profiles = Spellings(hours.availability.names if hours.availability else ())
    for keys, place in context.each("candidates", entries):
        with place:
            if keys.profile is None and keys.name in profiles:
                raise InputError(
                    f"The availability series has a column '{keys.name}', which the candidate of "
                    f'that name does not follow. Add profile = "{keys.name}", or rename one.'
                )
            candidates.append(_candidate(keys, buses.position(keys.bus), hours))
    return tuple(candidates)


def read_investor(
    context: Context, keys: InvestorKeys, grid: Grid, candidates: Sequence[Candidate]
) -> Investor:
    units = Elements(grid.unit_names())
    with context.at("[investor] owns"):
        owns = tuple(map(units.position, keys.owns))
        if len(set(owns)) < len(owns):
            twice = grid.network.units.names[Counter(owns).most_common(1)[0][0]]
            raise InputError(f"'{twice}' is listed twice. List it once.")
    with context.at("[investor] true_costs"):
        refuse_repeats(list(keys.true_costs))
        true_costs = {units.position(name): cost for name, cost in keys.true_costs.items()}
        if rivals := [name for name in keys.true_costs if units.position(name) not in owns]:
            raise InputError(f"'{rivals[0]}' is not the investor's. Add it to owns, or remove it.")
    limits = list(_caps(keys, candidates))
    sites = Spellings(candidate.name for candidate in candidates)
    for limit, place in context.each("investor.limits", keys.limits):
        with place:
            limits += _limit_rows(limit, sites)
    with context.at("[[investor.limits]]"):
        refuse_repeats([limit.name for limit in limits])
    with context.at("[investor.risk]"):
        risk = Risk(**dict(keys.risk)) if keys.risk else None
    return Investor(owns, true_costs, tuple(limits), risk)


def _candidate(keys: CandidateKeys, bus: int, hours: Hours) -> Candidate:
    annual_cost, financing = _annual_cost(keys)
    offer_scale = None
    if keys.fuel is not None and hours.offer_scale is not None:
        fuel = Spellings(hours.offer_scale.names).of(keys.fuel)
        offer_scale = fuel if keys.heat_rate is None else own_column(keys)
        if not keys.offer and not keys.true_cost:
            raise InputError("A fuel scales the offer, which is 0. Give it at the reference_price.")
    return Candidate(
        name=keys.name,
        bus=bus,
        annual_cost=annual_cost,
        offer=keys.offer,
        true_cost=keys.true_cost,
        profile=keys.profile and profile_name(keys.profile, hours.availability),
        offer_scale=offer_scale,
        min_mw=keys.min_mw,
        max_mw=keys.max_mw,
        step_mw=keys.step_mw,
        financing=financing,
    )


def _annual_cost(keys: CandidateKeys) -> tuple[float, Financing | None]:
    parts = {key: value for key, value in keys if key in _COST_PARTS and value is not None}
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


def _limit_rows(keys: LimitKeys, sites: Spellings) -> Iterator[BuildLimit]:
    """Rows of Delta x <= delta: w'x <= at_most, and -w'x <= -at_least."""
    refuse_repeats(list(keys.weights))
    given = {sites.require(name, "There is no candidate"): w for name, w in keys.weights.items()}
    if not any(keys.weights.values()):
        raise InputError("No candidate has a weight. Write, say, weights = { wind = 1, sun = 1 }.")
    if keys.at_most is None and keys.at_least is None:
        raise InputError("The limit has no bound. Add at_most, at_least or both.")
    if keys.at_most is not None and keys.at_least is not None and keys.at_least > keys.at_most:
        raise InputError("at_least is above at_most. Correct one.")
    weights = tuple(given.get(site, 0.0) for site in sites.known)
    if keys.at_most is not None:
        yield BuildLimit(keys.name, weights, keys.at_most)
    if keys.at_least is not None:
        name = keys.name if keys.at_most is None else f"{keys.name} (at_least)"
        yield BuildLimit(name, tuple(0.0 - weight for weight in weights), 0.0 - keys.at_least)
