"""[life] and [[years]]: how long a project runs, and the study years that stand for it.

Each study year is read as a future, crossed with the study's own futures.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricemaker.io.study.context import Context
from pricemaker.io.study.fuels import NO_SUCH_FUEL
from pricemaker.io.study.hours import future_shares
from pricemaker.io.study.keys import (
    CandidateKeys,
    FutureKeys,
    HoursKeys,
    LifeKeys,
    StudyKeys,
    YearKeys,
)
from pricemaker.io.study.limits import MOST_YEARS, limit
from pricemaker.io.study.names import Spellings, refuse_repeats
from pricemaker.model.arrays import Floats
from pricemaker.model.errors import InputError
from pricemaker.model.hours import Hours
from pricemaker.model.life import Life, StudyYear


class Block(NamedTuple):
    """One future of one study year."""

    year: int
    future: str
    fuel_scale: float  # of the thermal units that follow no fuel


class Plan(NamedTuple):
    keys: StudyKeys  # with a future for each block, and its candidates' costs complete
    life: Life | None = None
    blocks: dict[str, Block] = {}  # noqa: RUF012

    def fuel_scale(self, hours: Hours) -> Floats | float:
        """By hour, of the thermal units that follow no fuel."""
        if self.life is None or not hours.futures:
            return self.keys.units.fuel_scale
        by_year = np.array([self.blocks[name].fuel_scale for name in hours.futures])
        return np.asarray(self.keys.units.fuel_scale * by_year)

    def uncrossed(self, hours: Hours) -> Hours:
        """With each hour's year and future in place of its block."""
        years, futures, _ = zip(*map(self.blocks.__getitem__, hours.futures), strict=True)
        return replace(hours, years=years, futures=futures if any(futures) else ())


def plan_life(context: Context, keys: StudyKeys) -> Plan:
    if keys.life is None and not keys.years:
        for site, place in context.each("candidates", keys.candidates):
            with place:
                if site.degradation:
                    raise InputError("degradation acts over a life. Add a [life] section.")
        return Plan(keys)
    given = keys.life or LifeKeys()
    with context.at("[[years]]"):
        refuse_repeats([str(one.year) for one in keys.years])
    years = sorted(keys.years, key=lambda one: one.year) or [YearKeys(year=given.first_year or 1)]
    with context.at("[life]"):
        life = Life(
            given.first_year or years[0].year,
            given.years or _longest_lifetime(keys),
            _discount_rate(given, keys),
            tuple(StudyYear(one.year) for one in years),
        )
    candidates = []
    for site, place in context.each("candidates", keys.candidates):
        with place:
            candidates.append(_financed(site, life))
    _check_years(context, keys)
    futures, blocks = _crossed(context, keys, years, life)
    return Plan(
        keys.model_copy(update={"futures": futures, "candidates": candidates}), life, blocks
    )


def note_of_levelling(life: Life) -> str:
    return (
        f"Yearly figures are levelised over {life.years} years at {100 * life.discount_rate:g}%: "
        f"the net present value is {life.annuity_years:.4f} times the gain."
    )


def _longest_lifetime(keys: StudyKeys) -> int:
    if not (lifetimes := [c.lifetime_years for c in keys.candidates if c.lifetime_years]):
        raise InputError("The key 'years' is missing, and no candidate has lifetime_years. Add it.")
    limit(years := max(round(max(lifetimes)), 1), MOST_YEARS, "years", "Shorten lifetime_years.")
    return years


def _discount_rate(given: LifeKeys, keys: StudyKeys) -> float:
    rates = [given.discount_rate, *(site.discount_rate for site in keys.candidates)]
    if (rate := next((rate for rate in rates if rate is not None), None)) is None:
        raise InputError("The key 'discount_rate' is missing, and no candidate has one. Add it.")
    if not 0 <= rate < 1:
        raise InputError("discount_rate is a fraction from 0 to below 1: write 7% as 0.07.")
    return rate


def _financed(site: CandidateKeys, life: Life) -> CandidateKeys:
    """A capital cost takes the life's length and rate, where it has none of its own."""
    if site.discount_rate not in (None, life.discount_rate):
        raise InputError(
            f"discount_rate is {site.discount_rate:g}, but the life's is {life.discount_rate:g}. "
            "One cash flow has one rate: give it once, under [life]."
        )
    if (lifetime := site.lifetime_years or life.years) % 1:
        raise InputError(f"lifetime_years is {lifetime:g}. Over a life, give whole years.")
    if site.capital_cost is None:
        return site
    return site.model_copy(update={"lifetime_years": lifetime, "discount_rate": life.discount_rate})


def _check_years(context: Context, keys: StudyKeys) -> None:
    fuels = Spellings(fuel.name for fuel in keys.fuels)
    first = min(keys.years, key=lambda one: one.year, default=None)
    common = keys.hours.overridden(first.hours if first else None).files()
    for one, place in context.each("years", keys.years):
        with place:
            for kind, files in one.hours.files().items() if one.hours else ():
                if files and not common[kind] and kind != "weights":
                    raise InputError(
                        f"This year has hours.{kind}, but the first has none. Give it in [hours] "
                        "too, or in the first study year."
                    )
            if isinstance(one.fuel_scale, dict):
                refuse_repeats([fuels.require(name, NO_SUCH_FUEL) for name in one.fuel_scale])
            for future in keys.futures if one.hours else ():
                if both := sorted(_given(one.hours).keys() & _given(future.hours).keys()):
                    raise InputError(
                        f"Both this year and the future '{future.name}' replace [hours] {both[0]}. "
                        "Leave it to one, and let the other use load_scale or fuel_scale."
                    )


def _given(hours: HoursKeys | None) -> dict[str, object]:
    return hours.given() if hours else {}


def _crossed(
    context: Context, keys: StudyKeys, years: list[YearKeys], life: Life
) -> tuple[list[FutureKeys], dict[str, Block]]:
    """What a study year does not set is as in the one before."""
    futures = keys.futures or [FutureKeys.model_construct(name="")]
    weights, fuels = future_shares(context, futures), Spellings(fuel.name for fuel in keys.fuels)
    load, thermal, by_fuel = 1.0, 1.0, dict[str, float]()
    crossed, blocks, series = [], {}, _given(None)
    for one, share in zip(years, life.shares.tolist(), strict=True):
        load = load if one.load_scale is None else one.load_scale
        series |= _given(one.hours)
        if isinstance(one.fuel_scale, dict):
            by_fuel |= {fuels.of(name): scale for name, scale in one.fuel_scale.items()}
        elif one.fuel_scale is not None:
            thermal, by_fuel = one.fuel_scale, dict.fromkeys(fuels.known, one.fuel_scale)
        for future, weight in zip(futures, weights, strict=True):
            name = f"year {one.year}" + f", {future.name}" * bool(future.name)
            own = {fuels.of(fuel): scale for fuel, scale in future.fuel_scale.items()}
            hours = series | _given(future.hours)
            blocks[name] = Block(one.year, future.name, thermal)
            crossed.append(
                FutureKeys.model_construct(
                    name=name,
                    weight=share * weight / sum(weights),
                    load_scale=load * future.load_scale,
                    fuel_scale={f: by_fuel.get(f, 1) * own.get(f, 1) for f in by_fuel | own},
                    hours=HoursKeys.model_construct(None, **hours) if hours else None,
                )
            )
    numbers = context.numbers.get("futures", list(range(1, len(futures) + 1)))
    context.numbers["futures"] = numbers * len(years)  # so that messages count as the study does
    return crossed, blocks
